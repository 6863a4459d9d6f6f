#pragma once

#include <optional>
#include <string>

#include "client/cli/connection.h"
#include "client/src/files/plant_view.h"

namespace clqr::cli {

// Throws InputError if a flag's list is neither empty nor of this size.
void check_size(std::string_view flag, std::size_t count, const Size& size);

// The argument and the flags that solve, stream and simulate share.
class ControlFlags {
 public:
  // Add them last, as they end with the connection's.
  void add_to(Command& command);

 private:
  friend class Control;

  std::optional<Command> command_;
  std::string plant_;
  std::string session_;
  bool take_over_ = false;
  std::string method_;
  std::optional<double> time_limit_;
  bool cold_ = false;
  ConnectionFlags connection_;
};

// An open stream to the plant or the session that the flags name.
class Control {
 public:
  explicit Control(const ControlFlags& flags);

  const client::Client& client() const { return connection_.client(); }
  const v1::Session& session() const { return stream_.session(); }

  // Sends the sample, with the flags that apply to every sample. It drops with_law if the server does not know it.
  v1::Reply step(v1::Sample sample);

  // Waits until the server has let go of the session, so that the next command finds it free.
  void close() { stream_.close(); }

 private:
  static v1::Sample settings_of(const ControlFlags& flags);
  static std::optional<client::PlantFile> file_of(const ControlFlags& flags);
  client::Stream open(const ControlFlags& flags) const;

  v1::Sample settings_;
  std::optional<client::PlantFile> file_;
  Connection connection_;
  client::Stream stream_;
};

}  // namespace clqr::cli
