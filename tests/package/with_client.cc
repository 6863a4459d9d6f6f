// Prints the cost of the plan that the session "toy" gives, on the server at the address in the first argument.
#include <clqr/client/client.h>

#include <iostream>

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  clqr::v1::Sample sample;
  sample.add_state(-4);
  sample.add_state(-0.1);
  const clqr::v1::Reply reply = clqr::client::Client(argv[1]).step("toy", sample);
  std::cout.precision(17);
  std::cout << reply.cost() << '\n';
  return reply.status() == clqr::v1::STATUS_OPTIMAL ? 0 : 1;
}
