// A Modbus TCP server on libmodbus, which holds coils and holding registers for the tests. It takes its port as its
// argument, and these orders as lines of its input:
//
//   coil|holding ADDRESS VALUE...   refuse ADDRESS   delay MILLISECONDS   start
//
// It prints each write of a client as "@coil|holding ADDRESS VALUE...".

#include <modbus/modbus.h>
#include <poll.h>
#include <unistd.h>

#include <array>
#include <chrono>
#include <iostream>
#include <sstream>
#include <string>
#include <thread>

namespace {

constexpr int kCells = 1000;

class Server {
 public:
  explicit Server(int port) : context_(modbus_new_tcp("127.0.0.1", port)) {}

  // Until its input ends. It serves the newest connection alone.
  void run() {
    while (true) {
      std::array<pollfd, 3> watched{{{STDIN_FILENO, POLLIN}, {listener_, POLLIN}, {client_, POLLIN}}};
      poll(watched.data(), watched.size(), -1);
      if (watched[0].revents != 0) {
        if (!obey()) return;
      } else if (watched[1].revents != 0) {
        close(client_);
        client_ = modbus_tcp_accept(context_, &listener_);
      } else {
        answer();
      }
    }
  }

 private:
  bool obey() {
    std::string line;
    for (char letter = 0; letter != '\n'; line += letter) {
      if (read(STDIN_FILENO, &letter, 1) != 1) return false;
    }
    std::istringstream words(line);
    std::string order;
    int number = 0;
    words >> order >> number;
    for (int value = 0; words >> value; ++number) {
      if (order == "coil") cells_->tab_bits[number] = value;
      if (order == "holding") cells_->tab_registers[number] = value;
    }
    if (order == "refuse") refused_ = number;
    if (order == "delay") delay_ = std::chrono::milliseconds(number);
    if (order == "start" && listener_ < 0) listener_ = modbus_tcp_listen(context_, 1);
    if (order == "start") std::cout << "@ready\n" << std::flush;
    return true;
  }

  void answer() {
    std::array<std::uint8_t, MODBUS_TCP_MAX_ADU_LENGTH> request{};
    const int size = modbus_receive(context_, request.data());
    if (size < 0) {
      close(client_);
      client_ = -1;
      return;
    }
    const std::uint8_t* body = request.data() + modbus_get_header_length(context_);
    const int address = MODBUS_GET_INT16_FROM_INT8(body, 1);
    const bool to_coil = body[0] == MODBUS_FC_WRITE_SINGLE_COIL;
    const bool writes = to_coil || body[0] == MODBUS_FC_WRITE_MULTIPLE_REGISTERS;
    if (writes && !to_coil && address == refused_) {
      modbus_reply_exception(context_, request.data(), MODBUS_EXCEPTION_SLAVE_OR_SERVER_FAILURE);
      return;
    }
    if (writes) std::this_thread::sleep_for(delay_);
    modbus_reply(context_, request.data(), size, cells_);
    if (!writes) return;
    std::cout << (to_coil ? "@coil " : "@holding ") << address;
    for (int i = 0; i < (to_coil ? 1 : MODBUS_GET_INT16_FROM_INT8(body, 3)); ++i)
      std::cout << ' ' << (to_coil ? cells_->tab_bits[address] : cells_->tab_registers[address + i]);
    std::cout << '\n' << std::flush;
  }

  modbus_t* context_;
  modbus_mapping_t* cells_ = modbus_mapping_new(kCells, 0, kCells, 0);
  int listener_ = -1;
  int client_ = -1;
  int refused_ = -1;
  std::chrono::milliseconds delay_{};
};

}  // namespace

int main(int /*argc*/, char** argv) { Server(std::stoi(argv[1])).run(); }
