#include "compare/foreign/programs.hpp"

#include <array>
#include <limits>

#include "compare/measures.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam {
namespace {

using Col = ForeignColumn;

/// Those that are Hornbeam's under another name. The others keep their names among the measures.
constexpr std::array gdfa_columns{
    Col{"time", "time"},    Col{"position", "position"}, Col{"numpar", "n_alive"}, Col{"Q", "charge"},
    Col{"avgx", "mean_x"},  Col{"avgy", "mean_y"},       Col{"avgz", "mean_z"},    Col{"avgt", "mean_t"},
    Col{"stdx", "sigma_x"}, Col{"stdy", "sigma_y"},      Col{"stdz", "sigma_z"},   Col{"stdt", "sigma_t"}};

constexpr std::array astra_across{
    Col{"z", "mean_z"},
    Col{"t", "time", 1e-9},
    Col{"mean {plane}", "mean{drifted}_{plane}", 1e-3},
    Col{"rms {plane}", "sigma{drifted}_{plane}", 1e-3},
    Col{"divergence in {plane}", "divergence{canonical}_{plane}", 1e-3},
    Col{"emittance in {plane}", "norm_emit{canonical}{drifted}_{plane}", 1e-6},
    Col{"correlation in {plane}", "correlation{canonical}{drifted}_{plane}", 1e-3}};
constexpr std::array astra_along{Col{"z", "mean_z"},
                                 Col{"t", "time", 1e-9},
                                 Col{"energy", "mean_kinetic_energy", 1e6},
                                 Col{"rms z", "sigma{drifted}_z", 1e-3},
                                 Col{"rms energy", "sigma_energy", 1e3},
                                 Col{"emittance in z", "emit_energy{drifted}_z"},
                                 Col{"correlation in z", "correlation_energy{drifted}_z", 1e3}};
constexpr std::array astra_files{ForeignFile{"xemit", astra_across, "x"},
                                 ForeignFile{"yemit", astra_across, "y"}, ForeignFile{"zemit", astra_along}};

constexpr std::array impact_energy{
    Col{"t", "time"}, Col{"z", "mean_z"}, Col{"", "gamma"},        Col{"energy", "mean_kinetic_energy", 1e6},
    Col{"", "beta"},  Col{"largest r"},   Col{"rms gamma", "stdG"}};
constexpr std::array impact_across{Col{"t", "time"},
                                   Col{"z", "mean_z"},
                                   Col{"mean {plane}", "mean{drifted}_{plane}"},
                                   Col{"rms {plane}", "sigma{drifted}_{plane}"},
                                   Col{"mean p{plane}"},
                                   Col{"rms p{plane}"},
                                   Col{"correlation in {plane}"},
                                   Col{"emittance in {plane}", "norm_emit{drifted}_{plane}"}};
constexpr std::array impact_along{Col{"t", "time"},
                                  Col{"z", "mean_z"},
                                  Col{"rms z", "sigma_z"},
                                  Col{"mean pz"},
                                  Col{"rms pz"},
                                  Col{"correlation in z"},
                                  Col{"emittance in z", "norm_emit_z"}};
constexpr std::array impact_files{
    ForeignFile{"fort.18", impact_energy}, ForeignFile{"fort.24", impact_across, "x"},
    ForeignFile{"fort.25", impact_across, "y"}, ForeignFile{"fort.26", impact_along}};

}  // namespace

std::span<const ForeignProgram> foreign_programs() {
  constexpr double never = std::numeric_limits<double>::infinity();
  static const std::array programs{
      ForeignProgram{.name = "GDFA",
                     .usual = {.is_canonical = false, .is_drifted = false, .first_bend = never}},
      ForeignProgram{.name = "ASTRA",
                     .files = astra_files,
                     .deck = "{}.in",
                     .read_deck = read_astra_conventions,
                     .read_record = recall_astra_conventions,
                     .usual = {.is_drifted = false, .first_bend = never},
                     .open_question = "its momenta are canonical (Lmagnetized)",
                     .is_matched_by_z = true},
      ForeignProgram{.name = "IMPACT-T",
                     .files = impact_files,
                     .deck = "ImpactT.in",
                     .read_deck = read_impact_conventions,
                     .read_record = recall_impact_conventions,
                     .usual = {.is_canonical = false},
                     .open_question = "its particles were moved to one z (Flagdiag)",
                     .counts_waiting_particles = true}};
  return programs;
}

std::optional<ForeignColumn> find_gdfa_column(std::string_view name, bool is_by_time) {
  const std::string wanted = to_lower(name);
  if (is_by_time && (wanted == "avgt" || wanted == "stdt")) {  // the particles of a tout have no times
    return std::nullopt;
  }
  for (const ForeignColumn& column : gdfa_columns) {
    if (to_lower(column.title) == wanted) {
      return column;
    }
  }
  for (std::size_t i = *find_measure("avgG"); i <= *find_measure("CSgammaz"); ++i) {
    if (to_lower(measures.at(i).name) == wanted) {
      return ForeignColumn{measures.at(i).name, measures.at(i).name};
    }
  }
  return std::nullopt;
}

}  // namespace hornbeam
