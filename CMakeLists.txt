# CMake is here because only it can generate interfaces. colcon and setup.py both run this file.
cmake_minimum_required(VERSION 3.22)
project(pcc_ik_ros C CXX)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(Python3 REQUIRED COMPONENTS Interpreter)
find_package(rosidl_default_generators REQUIRED)
set(message_packages builtin_interfaces geometry_msgs std_msgs trajectory_msgs)
foreach(package IN LISTS message_packages)
  find_package(${package} REQUIRED)
endforeach()

file(GLOB interfaces RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES ${message_packages})

# rosidl owns the Python package and its __init__.py, so our modules are installed beside its own.
ament_get_python_install_dir(python_dir)
install(DIRECTORY pcc_ik_ros DESTINATION "${python_dir}" PATTERN __pycache__ EXCLUDE PATTERN *.pyc EXCLUDE)
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE PATTERN *.pyc EXCLUDE)
install(PROGRAMS resource/pcc-ik resource/pcc_ik_node DESTINATION lib/${PROJECT_NAME})
install(PROGRAMS resource/pcc-ik DESTINATION bin)

# Every ROS installation has tf2_msgs, but the wheels do not.
find_package(tf2_msgs QUIET)
if(NOT tf2_msgs_FOUND)
  include(cmake/tf2_msgs.cmake)
endif()

option(PCC_IK_FINISH "Fetch missing Python packages and compile the solvers while installing" ON)
if(PCC_IK_FINISH)
  include(cmake/finish_install.cmake)
endif()

option(BUILD_TESTING "Register the launch tests" ON)
if(BUILD_TESTING)
  find_package(launch_testing_ament_cmake QUIET)
  if(launch_testing_ament_cmake_FOUND)
    add_launch_test(test/launch/test_launch.py TIMEOUT 400)
  else()
    message(STATUS "launch_testing_ament_cmake is missing, so the launch tests are not registered.")
  endif()
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
include(cmake/drop_missing_includes.cmake)
