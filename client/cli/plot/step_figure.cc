#include "client/cli/plot/step_figure.h"

#include <fmt/format.h>

#include <cmath>

#include "client/cli/output/responses.h"
#include "client/src/files/text.h"

namespace clqr::cli {

Figure step_figure(const v1::Session& session) {
  constexpr std::size_t kMostPanels = 1000;
  constexpr std::size_t kMostColumns = 4;
  const Names names(session.plant());
  std::vector<std::string> sources = names.input;
  sources.insert(sources.end(), names.disturbance.begin(), names.disturbance.end());
  if (const std::size_t panels = sources.size() * names.output.size(); panels > kMostPanels) {
    throw InputError(fmt::format("--plot would draw {} step responses, and the most is {}", panels, kMostPanels));
  }

  const auto responses = step_responses(session.design());
  Figure figure{.title = session.plant().name(),
                .subtitle = "The change of each output after a step of 1",
                .sample_time = session.design().model().sample_time(),
                .steps = responses[0][0].size() - 1,
                .columns = std::min(sources.size(), kMostColumns)};
  const Trace empty(figure.steps);
  for (std::size_t i = 0; i < responses.size(); ++i) {
    Section& section = figure.sections.emplace_back(Section{names.output[i]});
    for (std::size_t j = 0; j < sources.size(); ++j) {
      Panel panel{"from " + sources[j], Panel::Shape::kLine, {-HUGE_VAL, HUGE_VAL}, empty, empty, empty};
      for (const double value : responses[i][j]) panel.value.add(value);
      section.panels.push_back(std::move(panel));
    }
  }
  return figure;
}

}  // namespace clqr::cli
