#include "tests/support/relay.h"

#include <arpa/inet.h>
#include <linux/filter.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <unistd.h>

#include <array>
#include <system_error>

namespace clqr::test {
namespace {

void check(int result) {
  if (result < 0) throw std::system_error(errno, std::generic_category(), "relay");
}

sockaddr_in loopback(int port) {
  return {.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
}

int new_socket() { return socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0); }

// False once either side has closed.
bool pass_on(int from, int to) {
  std::array<char, 1 << 16> bytes{};
  const ssize_t count = recv(from, bytes.data(), bytes.size(), 0);
  return count > 0 && send(to, bytes.data(), count, MSG_NOSIGNAL) == count;
}

}  // namespace

Relay::Relay(int target_port) : listener_(new_socket()), target_port_(target_port) {
  sockaddr_in address = loopback(0);
  socklen_t size = sizeof address;
  check(bind(listener_, reinterpret_cast<sockaddr*>(&address), size));
  check(listen(listener_, SOMAXCONN));
  check(getsockname(listener_, reinterpret_cast<sockaddr*>(&address), &size));
  port_ = ntohs(address.sin_port);
  thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
}

Relay::~Relay() {
  thread_ = {};
  close_all();
  close(listener_);
}

// The kernel drops what a socket's filter refuses before TCP sees it. That needs no privilege.
void Relay::vanish() {
  const std::scoped_lock lock(mutex_);
  vanished_ = true;
  sock_filter refuse_all{.code = BPF_RET | BPF_K, .k = 0};
  const sock_fprog filter{.len = 1, .filter = &refuse_all};
  check(setsockopt(listener_, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof filter));
  for (const int one : sockets_) check(setsockopt(one, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof filter));
}

void Relay::reappear() {
  const std::scoped_lock lock(mutex_);
  vanished_ = false;
  const int unused = 0;
  check(setsockopt(listener_, SOL_SOCKET, SO_DETACH_FILTER, &unused, sizeof unused));
  close_all();
}

void Relay::close_all() {
  for (const int one : sockets_) close(one);
  sockets_.clear();
}

void Relay::accept_one() {
  const std::array pair{accept4(listener_, nullptr, nullptr, SOCK_CLOEXEC), new_socket()};
  const sockaddr_in target = loopback(target_port_);
  const bool connected =
      pair[0] >= 0 && connect(pair[1], reinterpret_cast<const sockaddr*>(&target), sizeof target) == 0;
  for (const int on = 1; const int one : pair) {
    setsockopt(one, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    connected ? sockets_.push_back(one) : static_cast<void>(close(one));
  }
}

void Relay::run(const std::stop_token& stop) {
  constexpr int kMilliseconds = 20;
  while (!stop.stop_requested()) {
    std::unique_lock lock(mutex_);
    std::vector<pollfd> watched;
    if (!vanished_) {
      for (const int one : sockets_) watched.push_back({.fd = one, .events = POLLIN});
      watched.push_back({.fd = listener_, .events = POLLIN});
    }
    lock.unlock();
    poll(watched.data(), watched.size(), kMilliseconds);
    lock.lock();
    if (vanished_ || watched.size() != sockets_.size() + 1) continue;
    for (auto first = std::ssize(sockets_) - 2; first >= 0; first -= 2) {
      const auto [one, other] = std::pair(sockets_[first], sockets_[first + 1]);
      const bool open = (watched[first].revents == 0 || pass_on(one, other)) &&
                        (watched[first + 1].revents == 0 || pass_on(other, one));
      if (open) continue;
      close(one);
      close(other);
      sockets_.erase(sockets_.begin() + first, sockets_.begin() + first + 2);
    }
    if (watched.back().revents != 0) accept_one();
  }
}

}  // namespace clqr::test
