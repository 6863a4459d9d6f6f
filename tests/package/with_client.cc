// with_client ADDRESS FILE: creates a session for the toy plant in the file, and prints the cost of its plan.
#include <clqr/client/client.h>
#include <clqr/client/plant_file.h>

#include <iostream>

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  const clqr::client::Client client(argv[1]);
  client.create_session(clqr::client::read_plant_file(argv[2]).plant);
  clqr::v1::Sample sample;
  sample.add_state(-4);
  sample.add_state(-0.1);
  const clqr::v1::Reply reply = client.step("toy", sample);
  std::cout.precision(17);
  std::cout << reply.cost() << '\n';
  return reply.status() == clqr::v1::STATUS_OPTIMAL ? 0 : 1;
}
