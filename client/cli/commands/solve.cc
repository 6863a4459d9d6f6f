#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "client/cli/commands/commands.h"
#include "client/cli/commands/control.h"
#include "client/cli/output/output.h"
#include "client/cli/output/reply.h"
#include "client/cli/plot/figures.h"
#include "client/cli/simulation/schedule.h"
#include "client/src/files/message_reader.h"
#include "client/src/files/text.h"

namespace clqr::cli {
namespace {

struct SolveFlags {
  std::vector<double> state, previous_input, disturbance;
  std::vector<std::optional<double>> output, setpoint;
  std::string manual, limits, preview, plot;
  bool json = false;
  ControlFlags control;
};

// By the inputs' names, or with true or false for each.
void read_manual(const std::string& text, const std::vector<std::string>& inputs, v1::Sample& sample) {
  const std::vector<std::string_view> words = split(text, ',');
  sample.mutable_manual()->Resize(static_cast<int>(inputs.size()), false);
  for (std::size_t i = 0; i < words.size(); ++i) {
    const std::string_view word = trim(words[i]);
    const bool in_place = words.size() == inputs.size();
    if (const auto named = std::ranges::find(inputs, word); named != inputs.end()) {
      sample.set_manual(static_cast<int>(named - inputs.begin()), true);
    } else if (in_place && (same_word(word, "true") || word == "1")) {
      sample.set_manual(static_cast<int>(i), true);
    } else if (!in_place || !(same_word(word, "false") || word == "0")) {
      throw InputError(
          fmt::format("--manual has {}, which is not an input: name the inputs that are in manual", cited(word)));
    }
  }
}

v1::Sample sample_of(const SolveFlags& flags, const v1::Plant& plant) {
  if (flags.state.empty() && flags.output.empty()) {
    throw InputError(has_estimator(plant) ? "--output is missing: give the measured outputs, such as --output 96,0.5"
                                          : "--state is missing: give the measured state, such as --state=-4,-0.1");
  }
  v1::Sample sample;
  for (const std::optional<double>& value : flags.output) sample.add_output(value.value_or(NAN));
  if (!flags.manual.empty()) read_manual(flags.manual, Names(plant).input, sample);
  if (!flags.limits.empty()) {
    const Document document(flags.limits);
    Origin origin;
    read_message(Field(document, "--limits", origin), *sample.mutable_limits(), Sizes(plant));
  }
  sample.mutable_state()->Add(flags.state.begin(), flags.state.end());
  sample.mutable_previous_input()->Add(flags.previous_input.begin(), flags.previous_input.end());
  sample.mutable_disturbance()->Add(flags.disturbance.begin(), flags.disturbance.end());
  if (!flags.setpoint.empty()) *sample.mutable_setpoint() = as_setpoint(flags.setpoint);
  sample.set_with_law(true);
  return sample;
}

// What the file has no column for stays as the flags give it.
void add_preview(const std::string& path, const v1::Session& session, v1::Sample& sample) {
  const Sizes sizes(session.plant());
  check_size("--setpoint", sample.setpoint().values_size(), sizes.outputs);
  check_size("--disturbance", sample.disturbance_size(), sizes.disturbances);
  Scenario scenario;
  scenario.profiles = read_profiles(path, session.plant());
  scenario.preview = scenario.profiles.steps.back();
  if (scenario.preview > kMaxPreview) {
    throw InputError(fmt::format("goes on to step {}, but a preview ends by step {}", scenario.preview, kMaxPreview))
        .in(path);
  }
  Scenario::Event& now = scenario.events.emplace_back();
  if (sample.has_setpoint()) now.setpoint = sample.setpoint();
  now.disturbance.assign(sample.disturbance().begin(), sample.disturbance().end());
  now.limits = sample.limits();
  Schedule(session.plant(), WholeModel(session.plant(), session.design()), scenario).write(sample);
}

// The service names a sample's field, but the user typed its flag.
std::string with_flag(std::string message) {
  for (const std::string_view field : {"state", "output", "previous_input", "setpoint", "disturbance", "limits"}) {
    if (!message.starts_with(field)) continue;
    std::replace(message.begin(), message.begin() + field.size(), '_', '-');
    return "--" + message;
  }
  return message;
}

Exit solve(const SolveFlags& flags) {
  if (!flags.plot.empty()) check_plot_path(flags.plot);
  Control control(flags.control);
  v1::Sample sample = sample_of(flags, control.session().plant());
  if (!flags.preview.empty()) add_preview(flags.preview, control.session(), sample);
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
  Command command =
      clqr.subcommand("solve", "Find the optimal plan from one measurement",
                      "clqr solve examples/toy.yaml --state=-4,-0.1 --plot plan.svg\n"
                      "clqr solve examples/column.yaml --output 95.8,0.5 --previous-input 1.95,1.71 --manual steam");
  const auto flags = std::make_shared<SolveFlags>();
  command.option("--state LIST", flags->state, "The measured state");
  command.option("--output LIST", flags->output,
                 "The measured outputs, for a plant with an estimator; null is a missing one");
  command.option("--previous-input LIST", flags->previous_input,
                 "The last input. Rate limits and move weights need it");
  command.option("--setpoint LIST", flags->setpoint, "The wanted outputs; null leaves one free. Default: the plant's");
  command.option("--disturbance LIST", flags->disturbance, "The measured disturbances. Default: the operating point's");
  command.option("--manual LIST", flags->manual, "The names of the inputs that stay at their previous values");
  command.option("--limits TEXT", flags->limits, "Tighter limits for this sample, such as '{input: {max: 2}}'");
  command.option("--preview FILE", flags->preview, "A CSV file of coming setpoints, disturbances and limits");
  command.option("--plot FILE", flags->plot, "Draw the plan, as .svg or .html");
  command.flag("--json", flags->json, "Print JSON");
  flags->control.add_to(command);
  command.action([flags] { return solve(*flags); });
}

}  // namespace clqr::cli
