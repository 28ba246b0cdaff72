# What a colcon build adds to the plain installation. pip's build has its own way, in setup.py.
option(PCC_IK_FETCH "Fetch Numba and rosbags into the workspace if the system lacks them" ON)
set(fetched "lib/${PROJECT_NAME}/python")
set(hook "${CMAKE_CURRENT_BINARY_DIR}/fetched_packages")
file(WRITE "${hook}.sh"
  "ament_prepend_unique_value PYTHONPATH \"$AMENT_CURRENT_PREFIX/${fetched}\"\n")
set(AMENT_CMAKE_ENVIRONMENT_HOOKS_DESC_fetched_packages
  "prepend-non-duplicate;PYTHONPATH;${fetched}")
ament_environment_hooks("${hook}.sh")

if(PCC_IK_FETCH)
  set(fetch ON)
else()
  set(fetch OFF)
endif()
install(CODE "
  execute_process(COMMAND \"${Python3_EXECUTABLE}\"
    \"${CMAKE_CURRENT_LIST_DIR}/finish_install.py\" --fetch ${fetch}
    \"\$ENV{DESTDIR}\${CMAKE_INSTALL_PREFIX}/${python_dir}\"
    \"\$ENV{DESTDIR}\${CMAKE_INSTALL_PREFIX}/${fetched}\")")
