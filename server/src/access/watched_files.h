#pragma once

#include <functional>
#include <string>
#include <thread>
#include <vector>

namespace clqr::server {

// Reads some files now, and again whenever their contents change.
class WatchedFiles {
 public:
  // Gets the contents in the order of the paths. It throws if they are faulty, with a message that holds no secret.
  using Loader = std::function<void(const std::vector<std::string>& contents)>;

  // Throws if the first load fails. A later failure is logged, and leaves in force what was loaded before.
  WatchedFiles(std::string subject, std::vector<std::string> paths, Loader load);

 private:
  std::vector<std::string> read() const;
  void check();

  const std::string subject_;
  const std::vector<std::string> paths_;
  const Loader load_;
  std::vector<std::string> contents_;
  std::jthread thread_;
};

}  // namespace clqr::server
