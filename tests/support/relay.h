#pragma once

#include <atomic>
#include <mutex>
#include <thread>
#include <vector>

namespace clqr::test {

// One loopback address that leads to another, as a managed service's address leads to its primary.
class Relay {
 public:
  explicit Relay(int target_port);
  Relay(const Relay&) = delete;
  Relay& operator=(const Relay&) = delete;
  ~Relay();

  int port() const { return port_; }

  // For new connections. The open ones stay where they are.
  void lead_to(int target_port) { target_port_ = target_port; }

  // As if the machine on one side had lost power: neither side's packets are acknowledged any more, and no connection
  // is closed.
  void vanish();

  // Closes the connections that had vanished, and takes new ones.
  void reappear();

 private:
  void run(const std::stop_token& stop);
  void accept_one();
  void close_all();

  int listener_;
  int port_ = 0;
  std::atomic<int> target_port_;
  std::mutex mutex_;
  bool vanished_ = false;
  std::vector<int> sockets_;  // In pairs.
  std::jthread thread_;
};

}  // namespace clqr::test
