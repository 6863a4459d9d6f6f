#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "client/cli/commands/commands.h"
#include "client/cli/commands/control.h"
#include "client/cli/output/progress.h"
#include "client/cli/plot/figures.h"
#include "client/cli/simulation/run_csv.h"
#include "client/cli/simulation/simulated_plant.h"
#include "client/cli/simulation/summary.h"
#include "client/cli/simulation/true_model.h"
#include "client/src/files/text.h"

namespace clqr::cli {
namespace {

struct SimulateFlags {
  std::string scenario;
  std::optional<std::uint32_t> steps, preview;
  std::optional<std::uint64_t> seed;
  std::vector<double> state, previous_input;
  std::vector<std::optional<double>> setpoint;
  std::string csv, plot;
  bool json = false;
  ControlFlags control;
};

// The file's scenario, with what the flags replace.
Scenario scenario_of(const SimulateFlags& flags, const v1::Plant& plant) {
  const Sizes sizes(plant);
  check_size("--state", flags.state.size(), sizes.states);
  check_size("--previous-input", flags.previous_input.size(), sizes.inputs);
  check_size("--setpoint", flags.setpoint.size(), sizes.outputs);

  Scenario scenario = flags.scenario.empty() ? Scenario{} : read_scenario_file(flags.scenario, plant);
  scenario.steps = flags.steps.value_or(scenario.steps);
  if (scenario.steps == 0 || scenario.steps > kMaxSteps)
    throw InputError(fmt::format("--steps must be from 1 to {}", kMaxSteps));
  scenario.preview = flags.preview.value_or(scenario.preview);
  if (scenario.preview > kMaxPreview) throw InputError(fmt::format("--preview must be from 0 to {}", kMaxPreview));
  scenario.seed = flags.seed.value_or(scenario.seed);
  if (!flags.state.empty()) scenario.state = flags.state;
  if (!flags.previous_input.empty()) scenario.previous_input = flags.previous_input;
  if (!flags.setpoint.empty()) {
    const auto later = std::ranges::upper_bound(scenario.events, 0U, {}, &Scenario::Event::step);
    scenario.events.insert(later, {.setpoint = as_setpoint(flags.setpoint)});
  }
  return scenario;
}

v1::Design true_design_of(const Control& control, const Scenario& scenario, const std::string& path) {
  try {
    return true_design(control.client(), control.session(), scenario);
  } catch (const InputError& error) {
    throw error.in(path);
  }
}

// Closes the loop and hands each moment to `record`. Returns false if the plant diverged before the end.
template <class Record>
bool run(Control& control, SimulatedPlant& plant, std::uint32_t steps, Record record) {
  Progress progress;
  for (Moment moment; moment.step < steps; ++moment.step) {
    if (moment.step > 0 && plant.diverged()) return false;
    plant.measure(moment);
    moment.sample.set_plan_steps(0);
    moment.sample.set_with_law(true);
    moment.reply = control.step(moment.sample);
    if (moment.reply.status() == v1::STATUS_INVALID_SAMPLE) {
      throw InputError(fmt::format("step {}: {}", moment.step, moment.reply.message()));
    }
    record(moment);
    plant.apply(span_of(moment.reply.input()));
    if (progress.due())
      progress.show(fmt::format("step {} of {} ({} %)", moment.step, steps, 100ULL * moment.step / steps));
  }
  return true;
}

Exit simulate(const SimulateFlags& flags) {
  if (!flags.plot.empty()) check_plot_path(flags.plot);
  if (flags.json && flags.csv == "-") throw InputError("--json and --csv - would both write to standard output");
  Control control(flags.control);
  const v1::Session& session = control.session();
  const Scenario scenario = scenario_of(flags, session.plant());
  SimulatedPlant plant(session.plant(), true_design_of(control, scenario, flags.scenario), scenario);

  Summary summary(session);
  std::optional<RunCsv> csv;
  std::optional<PlantFigure> figure;
  if (!flags.csv.empty()) csv.emplace(flags.csv, session.plant(), scenario);
  if (!flags.plot.empty()) figure.emplace(session, scenario.steps);
  const bool finished = run(control, plant, scenario.steps, [&](const Moment& moment) {
    summary.add(moment);
    if (csv) csv->add(moment);
    if (figure) figure->add(moment);
  });
  control.close();
  if (csv) csv->flush();

  const std::string_view description = trim(scenario.description);
  const std::string text = (description.empty() ? "" : printable(description) + "\n\n") + summary.text();
  (flags.csv == "-" ? print_error : print)(flags.json ? summary.json() : text);
  if (figure) save_plot(flags.plot, std::move(*figure).finish(summary.headline()), text);
  if (!finished) print_error("The plant diverged, so the run ended early.\n");
  return finished ? Exit::kDone : Exit::kMissed;
}

}  // namespace

void add_simulate_command(Command& clqr) {
  Command command =
      clqr.subcommand("simulate", "Run the closed loop against the model, with noise, mismatch and setpoint changes",
                      "clqr simulate examples/toy.yaml --state=-4,-0.1 --steps 60\n"
                      "clqr simulate examples/column.yaml --scenario examples/scenarios/column.yaml --plot run.html");
  const auto flags = std::make_shared<SimulateFlags>();
  command.option("--scenario FILE", flags->scenario, "What happens in the run. The next six flags override it");
  command.option("--steps N", flags->steps, "The length of the run. Default: 100 after the last event");
  command.option("--state LIST", flags->state, "The first state. Default: the operating point's");
  command.option("--previous-input LIST", flags->previous_input,
                 "The input before the run. Default: the operating point's");
  command.option("--setpoint LIST", flags->setpoint,
                 "The first setpoint; null leaves an output free. Default: the plant's");
  command.option("--preview N", flags->preview, "How many steps ahead the controller sees the scenario. Default: 0");
  command.option("--seed N", flags->seed, "For the scenario's noise. Default: 1");
  command.option("--csv FILE", flags->csv, "Write a row for each step; - is standard output");
  command.option("--plot FILE", flags->plot, "Draw the run, as .svg or .html");
  command.flag("--json", flags->json, "Print the summary as JSON");
  flags->control.add_to(command);
  command.action([flags] { return simulate(*flags); });
}

}  // namespace clqr::cli
