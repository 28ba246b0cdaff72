# Sourced by the other scripts: sets up .build/ once, and enters it.
# With a system ROS sourced, colcon builds the package; otherwise pip does, with the ROS wheels.
# With the wheels, LIBRARIES names a file of older versions in .ci/, such as ubuntu-24.04.
cd "$(dirname "${BASH_SOURCE[0]}")/.."
export ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST
if [[ "${ROS_DISTRO:-}" == humble ]]; then export ROS_LOCALHOST_ONLY=1; fi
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

# They go in first, as on a user's system, so that the build compiles for them.
install_old_libraries() {
  # PyYAML 5 has no wheel, and builds only without its C part or with an old Cython.
  "$home/venv/bin/python" -m pip install wheel &&
    "$home/venv/bin/python" -m pip install --no-build-isolation -r ".ci/$LIBRARIES.txt"
}

install_with_wheels() {
  step "Making a virtual environment" make_venv
  local pins=() extras=test,test-view
  if [[ -n "${LIBRARIES:-}" ]]; then
    pins=(-c ".ci/$LIBRARIES.txt") extras=test
    step "Fetching the libraries of $LIBRARIES" install_old_libraries
  fi
  # Each set builds in its own folder, so that several can at once.
  step "Fetching ROS 2, generating the interfaces and compiling (a few minutes, once)" \
    env PCC_IK_BUILD_DIR="$home" "$home/venv/bin/python" -m pip install "${pins[@]}" ".[$extras]"
}

install_with_system_ros() {
  step "Making a virtual environment" make_venv --system-site-packages
  # ROS's message libraries were built against the system's NumPy, so that one stays.
  step "Fetching Python packages" "$home/venv/bin/python" -m pip install \
    "numpy==$("$python" -c 'import numpy; print(numpy.__version__)')" \
    hypothesis matplotlib "mypy>=2.5,<2.6" psutil pytest pytest-xdist pyyaml "ruff>=0.17,<0.18" \
    openpyxl scipy tqdm transforms3d "trimesh<5" types-PyYAML urdf-parser-py
  step "Building with colcon" colcon --log-base "$home/log" build --paths . \
    --build-base "$home/build" --install-base "$home/install" \
    --cmake-args "-DPython3_EXECUTABLE=$home/venv/bin/python"
}

if [[ -n "${ROS_DISTRO:-}" ]] && "$python" -c 'import rclpy' 2>/dev/null; then
  home="$PWD/.build/$ROS_DISTRO" install=install_with_system_ros
else
  home="$PWD/.build/${LIBRARIES:-wheels}" install=install_with_wheels
  unset PYTHONPATH
fi
mkdir -p "$home"
inputs=$( (pwd && "$python" -VV && cat CMakeLists.txt package.xml pyproject.toml setup.py cmake/*.* \
  .ci/*.txt msg/* srv/* resource/* scripts/environment.sh) | cksum)

if [[ "$inputs" != "$(cat "$home/inputs" 2>/dev/null)" ]]; then
  rm -f "$home/inputs"
  "$install"
  # The installed package looks in the checkout first, so an edit needs no rebuild.
  find "$home" -path '*-packages/pcc_ik_ros/__init__.py' -not -path "$home/build/*" |
    while read -r file; do
      "$python" -c 'import os; print("__path__.insert(0, %r)" % os.path.abspath("pcc_ik_ros"))' >"$file"
    done
  echo "$inputs" >"$home/inputs"
fi

set +u
source "$home/venv/bin/activate"
if [[ -f "$home/install/local_setup.bash" ]]; then source "$home/install/local_setup.bash"; fi
set -u
