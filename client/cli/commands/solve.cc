#include <algorithm>

#include "client/cli/commands/commands.h"
#include "client/cli/commands/control.h"
#include "client/cli/output/output.h"
#include "client/cli/output/reply.h"
#include "client/cli/plot/figures.h"
#include "client/src/files/text.h"

namespace clqr::cli {
namespace {

struct Flags {
  std::vector<double> state, previous_input, disturbance;
  std::vector<std::optional<double>> setpoint;
  std::string plot;
  bool json = false;
  ControlFlags control;
};

v1::Sample sample_of(const Flags& flags) {
  if (flags.state.empty()) throw InputError("--state is missing: give the measured state, such as --state=-4,-0.1");
  v1::Sample sample;
  sample.mutable_state()->Add(flags.state.begin(), flags.state.end());
  sample.mutable_previous_input()->Add(flags.previous_input.begin(), flags.previous_input.end());
  sample.mutable_disturbance()->Add(flags.disturbance.begin(), flags.disturbance.end());
  if (!flags.setpoint.empty()) *sample.mutable_setpoint() = as_setpoint(flags.setpoint);
  sample.set_with_law(true);
  return sample;
}

// The service names a sample's field, but the user typed its flag.
std::string with_flag(std::string message) {
  for (const std::string_view field : {"state", "previous_input", "setpoint", "disturbance"}) {
    if (!message.starts_with(field)) continue;
    std::replace(message.begin(), message.begin() + field.size(), '_', '-');
    return "--" + message;
  }
  return message;
}

Exit solve(const Flags& flags) {
  const v1::Sample sample = sample_of(flags);
  if (!flags.plot.empty()) check_plot_path(flags.plot);
  Control control(flags.control);
  const v1::Reply reply = control.step(sample);
  control.close();

  if (flags.json) print(reply_as_json(reply));
  if (reply.status() == v1::STATUS_INVALID_SAMPLE) throw InputError(with_flag(reply.message()));
  const std::string text = reply_as_text(reply, control.session());
  if (!flags.json) print(text);
  if (!flags.plot.empty()) save_plot(flags.plot, plan_figure(control.session(), sample, reply), text);
  return reply.status() == v1::STATUS_OPTIMAL ? Exit::kDone : Exit::kMissed;
}

}  // namespace

void add_solve_command(Command& clqr) {
  Command command = clqr.subcommand("solve", "Find the optimal plan from one state",
                                    "clqr solve examples/toy.yaml --state=-4,-0.1 --plot plan.svg");
  const auto flags = std::make_shared<Flags>();
  command.option("--state LIST", flags->state, "The measured state. Required");
  command.option("--previous-input LIST", flags->previous_input,
                 "The last input. Rate limits and move weights need it");
  command.option("--setpoint LIST", flags->setpoint, "The wanted outputs; null leaves one free. Default: the plant's");
  command.option("--disturbance LIST", flags->disturbance, "The measured disturbances. Default: zero");
  command.option("--plot FILE", flags->plot, "Draw the plan, as .svg or .html");
  command.flag("--json", flags->json, "Print JSON");
  flags->control.add_to(command);
  command.action([flags] { return solve(*flags); });
}

}  // namespace clqr::cli
