# Generates the one message of tf2_msgs that /tf needs. It is the same type on the wire.
set(tf2_source "${CMAKE_CURRENT_BINARY_DIR}/tf2_msgs")
set(tf2_stage "${CMAKE_CURRENT_BINARY_DIR}/tf2_msgs_stage")
file(CONFIGURE OUTPUT "${tf2_source}/msg/TFMessage.msg"
  CONTENT "geometry_msgs/TransformStamped[] transforms\n")
file(CONFIGURE OUTPUT "${tf2_source}/package.xml" CONTENT [[
<package format="3">
  <name>tf2_msgs</name>
  <version>0.0.0</version>
  <description>TFMessage alone, for installations without tf2.</description>
  <maintainer email="maintainers@pcc-ik-ros.invalid">The pcc_ik_ros developers</maintainer>
  <license>Apache-2.0</license>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>
]])
file(CONFIGURE OUTPUT "${tf2_source}/CMakeLists.txt" @ONLY CONTENT [[
cmake_minimum_required(VERSION 3.22)
project(tf2_msgs C CXX)
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
rosidl_generate_interfaces(tf2_msgs msg/TFMessage.msg DEPENDENCIES geometry_msgs)
ament_package()
include("@CMAKE_CURRENT_LIST_DIR@/drop_missing_includes.cmake")
]])

include(ExternalProject)
ExternalProject_Add(tf2_message
  SOURCE_DIR "${tf2_source}"
  CMAKE_ARGS
    "-DCMAKE_INSTALL_PREFIX=${tf2_stage}"
    "-DCMAKE_BUILD_TYPE=${CMAKE_BUILD_TYPE}"
    "-DCMAKE_MAKE_PROGRAM=${CMAKE_MAKE_PROGRAM}"
    "-DPython3_EXECUTABLE=${Python3_EXECUTABLE}"
    "-DPYTHON_INSTALL_DIR=${python_dir}"
    -DBUILD_TESTING=OFF
    -Wno-dev)
install(DIRECTORY "${tf2_stage}/lib" "${tf2_stage}/share" DESTINATION .)
