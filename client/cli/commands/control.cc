#include "client/cli/commands/control.h"

#include <fmt/format.h>

#include "client/src/files/text.h"

namespace clqr::cli {

void ControlFlags::add_to(Command& command) {
  command.optional_argument("PLANT", plant_, "The plant file");
  command.heading("Controller");
  command.option("--session NAME", session_, "A session on the server, in place of a plant file");
  command.flag("--take-over", take_over_, "Replace the controller that holds the session");
  command.option("--method auto|afbs", method_, "The method for every sample. Default: the plant's");
  command.option("--time-limit SECONDS", time_limit_, "The time for each sample. Default: the plant's");
  command.flag("--cold", cold_, "Solve every sample with no warm start");
  connection_.add_to(command);
  command_.emplace(command);
}

void check_size(std::string_view flag, std::size_t count, const Size& size) {
  if (count == 0 || count == size.count) return;
  if (!size.fault.empty()) throw InputError(fmt::format("{} {}", flag, size.fault));
  throw InputError(
      fmt::format("{} has {}, but the plant has {}", flag, counted(count, "entry"), counted(size.count, size.noun)));
}

Control::Control(const ControlFlags& flags)
    : settings_(settings_of(flags)),
      file_(file_of(flags)),
      connection_(flags.connection_, file_ ? Fallback::kInProcess : Fallback::kLocalServer),
      stream_(open(flags)) {}

v1::Sample Control::settings_of(const ControlFlags& flags) {
  v1::Sample settings;
  if (same_word(flags.method_, "auto")) {
    settings.set_method(v1::METHOD_AUTO);
  } else if (same_word(flags.method_, "afbs")) {
    settings.set_method(v1::METHOD_AFBS);
  } else if (!flags.method_.empty()) {
    throw InputError(fmt::format("--method must be auto or afbs, not {}", cited(flags.method_)));
  }
  if (flags.time_limit_) {
    if (*flags.time_limit_ <= 0) throw InputError("--time-limit must be positive");
    settings.set_time_limit(*flags.time_limit_);
  }
  settings.set_cold(flags.cold_);
  return settings;
}

std::optional<client::PlantFile> Control::file_of(const ControlFlags& flags) {
  if (flags.plant_.empty()) {
    if (flags.session_.empty()) throw InputError("give a plant file, or --session NAME");
    return std::nullopt;
  }
  if (flags.command_->typed("--session")) throw InputError("give a plant file or --session, not both");
  if (flags.command_->typed("--take-over")) throw InputError("--take-over needs --session");
  return client::read_plant_file(flags.plant_);
}

client::Stream Control::open(const ControlFlags& flags) const {
  if (file_) return with_lines_of(*file_, [&] { return client().control(file_->plant); });
  v1::Controller controller;
  controller.set_take_over(flags.take_over_);
  return client().control(flags.session_, controller);
}

v1::Reply Control::step(v1::Sample sample) {
  sample.MergeFrom(settings_);
  if (!session().has_target()) sample.clear_with_law();
  return stream_.step(sample);
}

}  // namespace clqr::cli
