#include <fmt/format.h>

#include "client/cli/commands/commands.h"
#include "client/cli/commands/control.h"
#include "client/cli/files/sample_reader.h"
#include "client/cli/output/output.h"
#include "client/cli/output/reply.h"

namespace clqr::cli {
namespace {

struct StreamFlags {
  std::string log;
  std::vector<double> previous_input;
  std::optional<std::uint32_t> plan_steps;
  ControlFlags control;
};

v1::Reply refusal(const v1::Sample& sample, const InputError& error, std::uint64_t revision) {
  v1::Reply reply;
  reply.set_status(v1::STATUS_INVALID_SAMPLE);
  reply.set_message(error.what());
  reply.set_revision(revision);
  if (sample.has_sequence()) reply.set_sequence(sample.sequence());
  return reply;
}

Exit stream(const StreamFlags& flags) {
  Control control(flags.control);
  const v1::Plant& plant = control.session().plant();
  std::vector<double> first_input = flags.previous_input;
  check_size("--previous-input", first_input.size(), Sizes(plant).inputs);
  SampleReader reader(plant, flags.log, [](const std::string& note) { print_error("clqr: " + note + '\n'); });

  std::uint64_t revision = control.session().revision();
  bool any_valid = false;
  for (v1::Sample sample;;) {
    v1::Reply reply;
    try {
      if (!reader.next(sample)) break;
      if (flags.plan_steps) sample.set_plan_steps(*flags.plan_steps);
      if (!first_input.empty()) sample.mutable_previous_input()->Assign(first_input.begin(), first_input.end());
      reply = control.step(sample);
      revision = reply.revision();
    } catch (const InputError& error) {
      reply = refusal(sample, error, revision);
    }
    if (reply.status() == v1::STATUS_INVALID_SAMPLE) {
      reply.set_message(fmt::format("line {}: {}", reader.line(), reply.message()));
    } else {
      first_input.clear();
      any_valid = true;
    }
    if (reader.is_log()) reply.clear_sequence();  // The numbers are the reader's, not the user's.
    print(reply_as_json(reply));
  }
  control.close();
  if (!flags.log.empty() && !any_valid) throw InputError("no row is a valid sample").in(flags.log);
  return Exit::kDone;
}

}  // namespace

void add_stream_command(Command& clqr) {
  Command command = clqr.subcommand("stream", "Answer each line of JSON, or each row of a log, with a line of JSON",
                                    "echo '{\"state\": [-4, -0.1]}' | clqr stream examples/toy.yaml\n"
                                    "clqr stream examples/quadruple-tank.yaml --log recorded.csv --plan-steps 0");
  const auto flags = std::make_shared<StreamFlags>();
  command.option("--log FILE", flags->log, "A CSV log of measurements, in place of standard input");
  command.option("--previous-input LIST", flags->previous_input, "The input that was applied before the first sample");
  command.option("--plan-steps N", flags->plan_steps, "The most steps of each plan to print. Default: all");
  flags->control.add_to(command);
  command.action([flags] { return stream(*flags); });
}

}  // namespace clqr::cli
