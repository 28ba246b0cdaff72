# Sourced by the other scripts: sets up .build/ once, and enters it.
# With a system ROS sourced, colcon builds the package; otherwise pip does, with the ROS wheels.
cd "$(dirname "${BASH_SOURCE[0]}")/.."
export ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST
unset _ROS_WHEELS_BOOTSTRAP_COMPLETE ROS_STATIC_PEERS ROS_DISCOVERY_SERVER
python="${PYTHON:-python3}"

# Runs a long command with a running clock, and shows its output only if it fails.
step() {
  local title="$1" start=$SECONDS
  shift
  printf '%s ' "$title" >&2
  "$@" >"$home/setup.log" 2>&1 &
  local job=$!
  trap "kill $job 2>/dev/null; exit 130" INT TERM
  while kill -0 "$job" 2>/dev/null; do
    sleep 1
    if (((SECONDS - start) % 3 == 0)); then printf . >&2; fi
  done
  trap - INT TERM
  if ! wait "$job"; then
    printf ' failed:\n' >&2
    tail -n 60 "$home/setup.log" >&2
    exit 1
  fi
  printf ' %d s\n' $((SECONDS - start)) >&2
}

# Debian splits ensurepip off into python3-venv; any pip can stand in for it.
make_venv() {
  "$python" -m venv --clear "$@" "$home/venv" && return
  "$python" -m venv --clear --without-pip "$@" "$home/venv" &&
    "$python" -m pip --python "$home/venv/bin/python" install pip && return
  echo "Python cannot make a virtual environment. On Debian or Ubuntu: apt install python3-venv"
  return 1
}

install_with_wheels() {
  step "Making a virtual environment" make_venv
  step "Fetching ROS 2 and generating the interfaces (a few minutes, once)" \
    "$home/venv/bin/python" -m pip install ".[test]"
}

install_with_system_ros() {
  step "Making a virtual environment" make_venv --system-site-packages
  # ROS's message libraries were built against the system's NumPy, so that one stays.
  step "Fetching Python packages" "$home/venv/bin/python" -m pip install \
    "numpy==$("$python" -c 'import numpy; print(numpy.__version__)')" \
    hypothesis matplotlib "mypy>=2.5,<2.6" numba psutil pytest pyyaml rosbags "ruff>=0.17,<0.18" \
    scipy tqdm transforms3d types-PyYAML
  step "Building with colcon" colcon --log-base "$home/log" build --paths . \
    --build-base "$home/build" --install-base "$home/install"
}

if [[ -n "${ROS_DISTRO:-}" ]] && "$python" -c 'import rclpy' 2>/dev/null; then
  home="$PWD/.build/$ROS_DISTRO" install=install_with_system_ros
else
  home="$PWD/.build/wheels" install=install_with_wheels
  unset PYTHONPATH
fi
mkdir -p "$home"
compile=
inputs=$( (pwd && "$python" -VV && cat CMakeLists.txt package.xml pyproject.toml setup.py cmake/* \
  msg/* srv/* resource/* scripts/environment.sh) | cksum)

if [[ "$inputs" != "$(cat "$home/inputs" 2>/dev/null)" ]]; then
  rm -f "$home/inputs"
  "$install"
  # The installed package looks in the checkout first, so an edit needs no rebuild.
  find "$home" -path '*-packages/pcc_ik_ros/__init__.py' -not -path "$home/build/*" |
    while read -r file; do
      "$python" -c 'import os; print("__path__.insert(0, %r)" % os.path.abspath("pcc_ik_ros"))' >"$file"
    done
  echo "$inputs" >"$home/inputs"
  compile=yes
fi

set +u
source "$home/venv/bin/activate"
if [[ -f "$home/install/local_setup.bash" ]]; then source "$home/install/local_setup.bash"; fi
set -u
if [[ "$compile" ]]; then
  step "Compiling the solvers" python -c 'from pcc_ik_ros.planning.warm_up import warm_up; warm_up()'
fi
