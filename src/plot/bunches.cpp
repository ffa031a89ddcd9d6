#include "plot/bunches.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "beam/train.hpp"
#include "io/results/analysis_table.hpp"
#include "plot/bunch_choice.hpp"

namespace hornbeam::plot {
namespace {

/// What is drawn of one subject.
struct ShownBeam {
  Recording recording;
  AlignedBunch whole;
  std::map<std::size_t, AlignedBunch> train{};  ///< by number; empty unless gaps part the beam here
};

ShownBeam beam_to_show(const Subject& subject, const ResultRow& row) {
  const std::vector<Recording> recordings = subject.recordings(&row);
  const Recording& chosen = *std::ranges::find_if(recordings, &Recording::is_wanted);
  AnalysisNotices ignored;
  ShownBeam beam{chosen, align(load_usable_particles(chosen, ignored), chosen.spread)};
  if (beam.whole.size() > 0 && count_bunches(beam.whole) > 1) {
    for_each_bunch(recordings, TrainOptions{}, ignored,
                   [&](const Recording&, std::size_t number, const AlignedBunch& bunch) {
                     beam.train.emplace(number, bunch);
                   });
  }
  return beam;
}

void write_particles(const AlignedBunch& bunch, const Records& records) {
  records.add("along", bunch.spread == Spread::in_t ? "t" : "z");
  records.add("rest_energy", bunch.species.rest_energy);
  for (const auto& [key, values] : {std::pair{"x", &bunch.position.x},
                                    {"y", &bunch.position.y},
                                    {"longitudinal", &bunch.along()},
                                    {"ux", &bunch.momentum.x},
                                    {"uy", &bunch.momentum.y},
                                    {"uz", &bunch.momentum.z},
                                    {"weight", &bunch.weight}}) {
    records.add(key, *values);
  }
}

/// Of the bunch with this number in each beam, or of the whole beams for 0. They get the same edges, each
/// about its own centre.
void write_slices(std::span<const ShownBeam> beams, std::size_t number, const Records& records) {
  const auto bunch_of = [&](std::size_t i) -> auto& {
    return number == 0 ? beams[i].whole : beams[i].train.at(number);
  };
  std::vector<double> centres;
  SliceRange common{HUGE_VAL, -HUGE_VAL};
  bool has_length = true;
  std::size_t count = most_pieces;
  for (std::size_t i = 0; i < beams.size(); ++i) {
    const AlignedBunch& bunch = bunch_of(i);
    if (bunch.size() == 0) {
      return;
    }
    const double centre = weighted_mean(bunch, [&](std::size_t k) { return bunch.along()[k]; });
    const SliceRange own = range_to_slice(bunch);
    const double margin = 1e-6 * own.length();  // so that rounding loses neither end's particle
    common = {std::min(common.begin, own.begin - centre - margin),
              std::max(common.end, own.end - centre + margin)};
    has_length = has_length && own.length() > 0;
    centres.push_back(centre);
    count = std::min(count, default_slice_count(bunch.size()));
  }
  common = has_length ? common : SliceRange{};
  for (std::size_t i = 0; i < beams.size(); ++i) {
    const AlignedBunch& bunch = bunch_of(i);
    AnalysisTable table(bunch.spread, {.slices = SliceOptions{}});
    table.add(beams[i].recording, number, bunch,
              slices_of_equal_length(bunch, {centres[i] + common.begin, centres[i] + common.end}, count));
    const Records own = records[std::to_string(i)]["slices"][std::to_string(number)];
    own.add("range", std::array{common.begin, common.end});
    for (const NamedColumn& column : table.columns()) {
      own.add(column.name, column.values);
    }
  }
}

/// A train is sliced bunch by bunch, unless the other result has other bunches.
std::vector<std::size_t> numbers_to_slice(std::span<const ShownBeam> beams) {
  const auto numbers_of = [](const ShownBeam& beam) {
    std::vector<std::size_t> numbers(beam.train.size());
    std::ranges::transform(beam.train, numbers.begin(), [](const auto& entry) { return entry.first; });
    return numbers;
  };
  const std::vector<std::size_t> numbers = numbers_of(beams.front());
  return !numbers.empty() && numbers == numbers_of(beams.back()) ? numbers : std::vector<std::size_t>{0};
}

}  // namespace

bool write_bunches(std::span<const Subject> subjects, const std::optional<std::string>& at,
                   const Records& records) {
  const auto choice = choose_bunch(subjects, at);
  if (!choice) {
    return false;
  }
  std::vector<ShownBeam> beams;
  for (std::size_t i = 0; i < subjects.size(); ++i) {
    const ResultRow& row = *choice->rows[i];
    const AlignedBunch& whole = beams.emplace_back(beam_to_show(subjects[i], row)).whole;
    const Records own = records[std::to_string(i)];
    const std::string name = choice->is_screen ? subjects[i].name_of(row) : "";
    own.add("title", fmt::format("{} {}{}at {}{}", choice->is_screen ? "Screen" : "Snapshot", name,
                                 name.empty() ? "" : " ", label_text(row, choice->is_screen),
                                 whole.is_turned ? ", in its own axes" : ""));
    own.add("charge", row.value("charge").value_or(NAN));
    write_particles(whole, own);
  }
  for (const std::size_t number : numbers_to_slice(beams)) {
    write_slices(beams, number, records);
  }
  return true;
}

}  // namespace hornbeam::plot
