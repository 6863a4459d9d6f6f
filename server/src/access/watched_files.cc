#include "access/watched_files.h"

#include <array>
#include <condition_variable>
#include <fstream>
#include <system_error>

#include "base/log.h"

namespace clqr::server {
namespace {

constexpr auto kInterval = std::chrono::milliseconds(500);
constexpr std::size_t kLargestFile = 16 << 20;

std::string read_file(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  std::string contents;
  std::array<char, 4096> buffer{};
  while (file.read(buffer.data(), buffer.size()).gcount() > 0) {
    contents.append(buffer.data(), file.gcount());
    if (contents.size() > kLargestFile) throw std::runtime_error(path + " is too large");
  }
  if (!file.eof()) throw std::runtime_error(path + " cannot be read: " + std::generic_category().message(errno));
  return contents;
}

}  // namespace

WatchedFiles::WatchedFiles(std::string subject, std::vector<std::string> paths, Loader load)
    : subject_(std::move(subject)), paths_(std::move(paths)), load_(std::move(load)), contents_(read()) {
  load_(contents_);
  thread_ = std::jthread([this](const std::stop_token& stop) {
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable_any never;
    while (!never.wait_for(lock, stop, kInterval, [&] { return stop.stop_requested(); })) check();
  });
}

std::vector<std::string> WatchedFiles::read() const {
  std::vector<std::string> contents;
  contents.reserve(paths_.size());
  for (const std::string& path : paths_) contents.push_back(read_file(path));
  return contents;
}

void WatchedFiles::check() {
  // A file that cannot be read counts as a change to no contents, so that each fault is logged once.
  std::vector<std::string> contents;
  try {
    contents = read();
    if (contents == contents_) return;
    load_(contents);
    log::info(subject_ + " reloaded");
  } catch (const std::exception& fault) {
    if (contents != contents_) log::error(subject_ + " not reloaded; the old ones stay", {{"reason", fault.what()}});
  }
  contents_ = std::move(contents);
}

}  // namespace clqr::server
