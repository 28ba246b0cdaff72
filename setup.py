"""The pip build. Where ROS wheels exist it runs CMakeLists.txt to generate the interfaces."""

import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.build_py import build_py

HERE = Path(__file__).parent.resolve()
SITE_PACKAGES = f"lib/python{sys.version_info.major}.{sys.version_info.minor}/site-packages"
AMENT = importlib.util.find_spec("ament_package")


def run_cmake(ros_prefix: Path, stage: Path) -> None:
    """Build against the ROS under `ros_prefix`, and install into `stage`."""
    environment = dict(os.environ)
    environment["AMENT_PREFIX_PATH"] = environment["CMAKE_PREFIX_PATH"] = str(ros_prefix)
    environment["PATH"] = os.pathsep.join([str(ros_prefix / "bin"), os.environ["PATH"]])
    settings = {
        "CMAKE_BUILD_TYPE": "Release",
        "CMAKE_INSTALL_PREFIX": stage,
        "PYTHON_INSTALL_DIR": SITE_PACKAGES,
        "Python3_EXECUTABLE": sys.executable,
        "BUILD_TESTING": "OFF",
        "PCC_IK_FINISH": "OFF",
        # One that is found would be an earlier installation's, which pip is about to remove.
        "CMAKE_DISABLE_FIND_PACKAGE_tf2_msgs": "ON",
    }
    options = [f"-D{name}={value}" for name, value in settings.items()]
    with tempfile.TemporaryDirectory() as build:
        configure = ["-S", str(HERE), "-B", build, "-G", "Ninja", "-Wno-dev", *options]
        for arguments in (configure, ["--build", build], ["--install", build]):
            subprocess.run(["cmake", *arguments], env=environment, check=True)


def precompile(library: Path) -> None:
    """Compile the solvers into the package, for the NumPy and Numba that will run them.

    pip builds among the newest versions, but leaves older ones in place where they are installed
    already. So the libraries of the environment that is installed into come first.
    """
    command = [sys.executable, "-I", "-c", "import sys; print(*sys.path, sep='\\n')"]
    installed = subprocess.check_output(command, text=True).splitlines()
    for path in ([*installed, *sys.path], sys.path):
        # Without `site`, nothing else joins this path, and an earlier installation stays out.
        code = (
            f"import runpy, sys, types; sys.path[:] = {path!r}\n"
            "package = sys.modules['pcc_ik_ros'] = types.ModuleType('pcc_ik_ros')\n"
            f"package.__path__ = [{str(library / 'pcc_ik_ros')!r}]\n"
            "runpy.run_module('pcc_ik_ros.precompile', run_name='__main__')"
        )
        subprocess.run([sys.executable, "-S", "-B", "-c", code])
        if any(library.glob("pcc_ik_ros/precompiled/*")):
            return


class BuildWithInterfaces(build_py):
    """Ships the compiled solvers, and what CMake installs."""

    def run(self) -> None:
        shutil.rmtree(self.build_lib, ignore_errors=True)
        super().run()
        if AMENT is not None and AMENT.origin is not None:
            self.add_interfaces(Path(AMENT.origin).parents[4])
        if not self.editable_mode:
            precompile(Path(self.build_lib).resolve())

    def add_interfaces(self, ros_prefix: Path) -> None:
        """site-packages goes in as code, lib/ and share/ as data."""
        stage = Path(self.get_finalized_command("build").build_temp, "stage").resolve()
        shutil.rmtree(stage, ignore_errors=True)
        run_cmake(ros_prefix, stage)
        junk = shutil.ignore_patterns("*.egg-info", "__pycache__", "*.c")
        shutil.copytree(stage / SITE_PACKAGES, self.build_lib, ignore=junk, dirs_exist_ok=True)
        shutil.rmtree((stage / SITE_PACKAGES).parent)
        self.distribution.data_files[:] = [
            (str(file.parent.relative_to(stage)), [os.path.relpath(file)])
            for folder in ("lib", "share", "include")
            for file in sorted((stage / folder).rglob("*"))
            if file.is_file()
        ]


class MaybeBinary(Distribution):
    """Generated interfaces make the wheel specific to one platform and Python."""

    def has_ext_modules(self) -> bool:
        return AMENT is not None


def build_folders() -> dict[str, dict[str, str]]:
    """Where PCC_IK_BUILD_DIR says. setuptools' own variable would reach the dependencies'
    builds."""
    if not (folder := os.environ.get("PCC_IK_BUILD_DIR")):
        return {}
    folder = os.path.relpath(folder)
    return {"build": {"build_base": f"{folder}/pip"}, "egg_info": {"egg_base": folder}}


setup(
    options=build_folders(),
    cmdclass={"build_py": BuildWithInterfaces},
    distclass=MaybeBinary,
    data_files=[("share/pcc_ik_ros/config", sorted(map(str, Path("config").glob("*.*"))))],
)
