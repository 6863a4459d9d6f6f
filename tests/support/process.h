#pragma once

#include <sys/types.h>

#include <chrono>
#include <filesystem>
#include <functional>
#include <future>
#include <string>
#include <string_view>
#include <vector>

namespace clqr::test {

// Long enough for anything that a test waits for, on a machine that is heavily loaded.
inline constexpr std::chrono::seconds kPatience{60};

// Polls the condition. False if it does not hold within the patience.
[[nodiscard]] bool eventually(const std::function<bool()>& condition, std::chrono::seconds patience = kPatience);

// Empty if there is no such file.
std::string read_file(const std::filesystem::path& path);

// Replaces the file at once, so that no reader sees a part of it.
void write_file(const std::filesystem::path& path, std::string_view contents);

// A loopback port that was free a moment ago, for programs that cannot be given port 0.
int free_port();

// A new folder that is removed with this object.
class TemporaryFolder {
 public:
  TemporaryFolder();
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;
  ~TemporaryFolder();

  std::string operator/(std::string_view name) const { return path_ / name; }

 private:
  std::filesystem::path path_;
};

// A running program. It is killed when this object goes, and when the test itself dies.
class Process {
 public:
  // The program is looked up in PATH. It gets the test's environment without the CLQR_* variables, and with the given
  // NAME=VALUE entries.
  explicit Process(const std::vector<std::string>& command, const std::vector<std::string>& environment = {});
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process();

  pid_t pid() const { return pid_; }
  bool running() const;
  void signal(int number) const;

  // The exit code, or 128 plus the signal that ended it. Throws if it still runs after kPatience.
  int wait() const;

  // What it has written so far to standard output, and to standard error.
  std::string output() const { return read_file(folder_ / "output"); }
  std::string errors() const { return read_file(folder_ / "errors"); }

 private:
  TemporaryFolder folder_;
  pid_t pid_ = 0;
  std::shared_future<int> exit_code_;
};

}  // namespace clqr::test
