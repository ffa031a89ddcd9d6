#include "plot/subject.hpp"

#include <fmt/format.h>

#include <cmath>
#include <utility>

#include "compare/foreign/foreign_table.hpp"
#include "compare/foreign/reconcile.hpp"
#include "deck/deck_reader.hpp"
#include "run/run_record.hpp"

namespace hornbeam::plot {

Subject::Subject(const std::filesystem::path& path) : Result(read_result(path)) {
  if (is_run) {
    screen_names = read_run_record(RunLayout(path).record_file()).value().outputs.screen_names;
  }
}

std::string Subject::name_of(const ResultRow& screen) const {
  const auto index = static_cast<std::size_t>(&screen - screens.data());
  return index < screen_names.size() ? screen_names[index] : "";
}

std::vector<Recording> Subject::recordings(const ResultRow* wanted) const {
  std::vector<Recording> found;
  for (const auto& [rows, spread] : {std::pair{&snapshots, Spread::in_z}, {&screens, Spread::in_t}}) {
    for (std::size_t i = 0; i < rows->size(); ++i) {
      if (const ResultRow& row = (*rows)[i]; !row.is_empty() && row.load_particles) {
        found.push_back({.spread = spread,
                         .row = i,
                         .label = row.label,
                         .mean_time = row.value("mean_t").value_or(0),
                         .particle_count = row.value("n_alive").value_or(0),
                         .has_charge = row.value("charge").has_value(),
                         .is_wanted = &row == wanted,
                         .load = row.load_particles});
      }
    }
  }
  return found;
}

void Subject::read_beamline(std::vector<std::string>& notices) {
  const std::filesystem::path result = name;
  if (!is_run) {
    return;
  }
  line = read_line_rows(*this);
  try {
    Node record = load_yaml(RunLayout(result).record_file());
    const Scope no_variables;
    const Value deck = Value{record, "", no_variables}["deck"];
    // Results are often looked at on another machine than the one that has the maps.
    std::erase_if(deck["lattice"].node.children, [&](const Node& element) {
      const Node* file = element.find("file");
      std::error_code ignored;
      const bool is_gone = file != nullptr && !std::filesystem::exists(result / file->text, ignored);
      if (is_gone) {
        notices.push_back(fmt::format("an element is not drawn, as its map {} is missing", file->text));
      }
      return is_gone;
    });
    DeckReader reader(std::move(deck.node), {}, single_rank());
    reader.read_line();  // the run's beam may be gone too, or take long to make
    lattice = reader.elements();
    for (const Screen& screen : reader.read_screens_alone()) {
      screen_origins.push_back(screen.frame.origin);
    }
  } catch (const InputError& error) {
    notices.push_back(fmt::format("the elements are not drawn: {}", error.what()));
  }
}

void Subject::suit_trace_to(const Subject& other) {
  if (foreign && has_line_frame) {
    line = snapshots;
    for (ResultRow& row : line) {
      row.values.at(*find_measure("mean_t")) = std::exchange(row.label, row.value("mean_z").value_or(NAN));
    }
  }
  // A run's own emit files have ASTRA's definitions, which its line lacks inside a solenoid.
  if (other.foreign && 2 * printed_rows.size() > other.snapshots.size()) {
    snapshots = printed_rows;
    line.clear();
    steps.clear();
  } else if (other.foreign && !other.snapshots.empty() &&
             other.snapshots.back().value("norm_emit_canonical_x") && is_run) {
    leave_out_solenoids(line);
  }
  // GDFA's quantities come from the particles, which only snapshots have.
  if (is_run && other.foreign && !other.foreign->has_fixed_columns && other.snapshots.size() > 1) {
    Closeness closeness = same_time;
    closeness.digits = other.digits;
    if (2 * match_rows(snapshots, other.snapshots, closeness).pairs.size() > other.snapshots.size()) {
      line.clear();
      steps.clear();
    }
  }
}

}  // namespace hornbeam::plot
