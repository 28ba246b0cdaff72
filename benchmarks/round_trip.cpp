// Times SolvePose calls with no Python on the client's side. The services are its arguments. Each
// input line is a pose, x y z qx qy qz qw; each output line has the microseconds for each service.

#include <rcl/graph.h>
#include <rcl/rcl.h>

#include <chrono>
#include <cstdlib>
#include <iostream>
#include <thread>
#include <vector>

#include "pcc_ik_ros/srv/solve_pose.hpp"
#include "rosidl_typesupport_cpp/service_type_support.hpp"

using SolvePose = pcc_ik_ros::srv::SolvePose;
using Clock = std::chrono::steady_clock;

static void check(rcl_ret_t code, const char * what) {
  if (code != RCL_RET_OK) {
    std::cerr << "Cannot " << what << ": code " << code << "\n";
    std::exit(1);
  }
}

static void connect(rcl_node_t * node, rcl_client_t * client, const char * name) {
  const auto options = rcl_client_get_default_options();
  const auto type = rosidl_typesupport_cpp::get_service_type_support_handle<SolvePose>();
  check(rcl_client_init(client, node, type, name, &options), "make a client");
  for (bool is_there = false; !is_there;) {
    check(rcl_service_server_is_available(node, client, &is_there), "look for the service");
    std::this_thread::sleep_for(std::chrono::milliseconds(300));
  }
}

static double call(rcl_client_t * client, rcl_wait_set_t * waiting, SolvePose::Request * request) {
  const auto start = Clock::now();
  SolvePose::Response response;
  rmw_request_id_t header;
  int64_t number;
  check(rcl_send_request(client, request, &number), "send a request");
  do {
    check(rcl_wait_set_clear(waiting), "clear the wait set");
    check(rcl_wait_set_add_client(waiting, client, nullptr), "fill the wait set");
    check(rcl_wait(waiting, RCL_S_TO_NS(10)), "get an answer");
  } while (rcl_take_response(client, &header, &response) != RCL_RET_OK);
  check(response.solutions.empty() ? RCL_RET_ERROR : RCL_RET_OK, "find a solution in the answer");
  return std::chrono::duration<double, std::micro>(Clock::now() - start).count();
}

int main(int count, char ** words) {
  const auto allocator = rcl_get_default_allocator();
  auto settings = rcl_get_zero_initialized_init_options();
  auto context = rcl_get_zero_initialized_context();
  auto node = rcl_get_zero_initialized_node();
  auto waiting = rcl_get_zero_initialized_wait_set();
  const auto options = rcl_node_get_default_options();
  check(rcl_init_options_init(&settings, allocator), "make ROS's options");
  check(rcl_init(0, nullptr, &settings, &context), "start ROS");
  check(rcl_node_init(&node, "round_trip", "", &context, &options), "make a node");
  check(rcl_wait_set_init(&waiting, 0, 0, 0, 1, 0, 0, &context, allocator), "make a wait set");
  std::vector<rcl_client_t> clients(count - 1, rcl_get_zero_initialized_client());
  for (int k = 1; k < count; ++k) connect(&node, &clients[k - 1], words[k]);

  SolvePose::Request request;
  auto & at = request.target.pose.position;
  auto & turn = request.target.pose.orientation;
  while (std::cin >> at.x >> at.y >> at.z >> turn.x >> turn.y >> turn.z >> turn.w) {
    for (auto & client : clients) std::cout << call(&client, &waiting, &request) << " ";
    std::cout << "\n";
  }

  for (auto & client : clients) check(rcl_client_fini(&client, &node), "end a client");
  check(rcl_node_fini(&node), "end the node");
  check(rcl_shutdown(&context), "end ROS");
}
