#include "tests/support/process.h"

#include <fcntl.h>
#include <netinet/in.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <fstream>
#include <sstream>
#include <stdexcept>
#include <system_error>
#include <thread>

namespace clqr::test {
namespace {

std::vector<char*> pointers_to(const std::vector<std::string>& words) {
  std::vector<char*> pointers;
  pointers.reserve(words.size() + 1);
  for (const std::string& word : words) pointers.push_back(const_cast<char*>(word.c_str()));
  pointers.push_back(nullptr);
  return pointers;
}

pid_t spawn(const std::vector<std::string>& command, std::vector<std::string> environment, const std::string& output,
            const std::string& errors) {
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view variable = *entry;
    if (!variable.starts_with("CLQR_") || variable.starts_with("CLQR_KERNELS=")) environment.emplace_back(variable);
  }
  const std::vector<char*> arguments = pointers_to(command);
  const std::vector<char*> variables = pointers_to(environment);
  const pid_t pid = fork();
  if (pid != 0) return pid;

  prctl(PR_SET_PDEATHSIG, SIGKILL);
  dup2(open("/dev/null", O_RDONLY), STDIN_FILENO);
  dup2(open(output.c_str(), O_WRONLY | O_CREAT, 0600), STDOUT_FILENO);
  dup2(open(errors.c_str(), O_WRONLY | O_CREAT, 0600), STDERR_FILENO);
  closefrom(STDERR_FILENO + 1);
  execvpe(arguments[0], arguments.data(), variables.data());
  _exit(127);
}

}  // namespace

bool eventually(const std::function<bool()>& condition, std::chrono::seconds patience) {
  const auto deadline = std::chrono::steady_clock::now() + patience;
  while (!condition()) {
    if (std::chrono::steady_clock::now() > deadline) return false;
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
  return true;
}

std::string read_file(const std::filesystem::path& path) {
  std::ostringstream contents;
  contents << std::ifstream(path, std::ios::binary).rdbuf();
  return contents.str();
}

void write_file(const std::filesystem::path& path, std::string_view contents) {
  const std::string draft = path.string() + ".draft";
  std::ofstream(draft, std::ios::binary) << contents;
  std::filesystem::rename(draft, path);
}

int free_port() {
  sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
  socklen_t size = sizeof address;
  const int probe = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
  const bool bound = bind(probe, reinterpret_cast<sockaddr*>(&address), size) == 0 &&
                     getsockname(probe, reinterpret_cast<sockaddr*>(&address), &size) == 0;
  close(probe);
  if (!bound) throw std::runtime_error("no free port");
  return ntohs(address.sin_port);
}

TemporaryFolder::TemporaryFolder() {
  std::string pattern = std::filesystem::temp_directory_path() / "clqr-test-XXXXXX";
  if (mkdtemp(pattern.data()) == nullptr) throw std::system_error(errno, std::generic_category(), pattern);
  path_ = pattern;
}

TemporaryFolder::~TemporaryFolder() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

Process::Process(const std::vector<std::string>& command, const std::vector<std::string>& environment) {
  // Linux sends the death signal when the thread that forked ends, so each child has a thread that outlives it.
  std::promise<pid_t> started;
  std::future<pid_t> pid = started.get_future();
  exit_code_ = std::async(std::launch::async, [&, started = std::move(started)]() mutable {
    const pid_t child = spawn(command, environment, folder_ / "output", folder_ / "errors");
    started.set_value(child);
    // The child is reaped by the destructor alone, so that its id cannot pass to another process meanwhile.
    siginfo_t end{};
    while (child > 0 && waitid(P_PID, child, &end, WEXITED | WNOWAIT) != 0 && errno == EINTR) continue;
    return end.si_code == CLD_EXITED ? end.si_status : 128 + end.si_status;
  });
  pid_ = pid.get();
  if (pid_ < 0) throw std::runtime_error("cannot start " + command.front());
}

Process::~Process() {
  signal(SIGKILL);
  exit_code_.wait();
  waitpid(pid_, nullptr, 0);
}

bool Process::running() const { return exit_code_.wait_for(std::chrono::seconds(0)) != std::future_status::ready; }

void Process::signal(int number) const { kill(pid_, number); }

int Process::wait() const {
  if (exit_code_.wait_for(kPatience) != std::future_status::ready) {
    throw std::runtime_error("the program did not end: " + errors());
  }
  return exit_code_.get();
}

}  // namespace clqr::test
