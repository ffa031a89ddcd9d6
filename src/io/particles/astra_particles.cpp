#include "io/particles/astra_particles.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "io/output_file.hpp"
#include "io/particles/file_species.hpp"
#include "io/text/text_table.hpp"

namespace hornbeam {
namespace {

constexpr std::size_t astra_columns = 10;
constexpr double nano = 1e-9;

/// By their index, from 1. The others are defined in ASTRA's deck.
constexpr std::array<std::string_view, 3> astra_species{"electron", "positron", "proton"};
constexpr int first_user_species = 5;
constexpr int last_user_species = 14;

constexpr int status_in_flight = 5;
constexpr int status_at_cathode = -1;

struct AstraRow {
  Vec3 position;
  Vec3 momentum;  // eV/c
  double clock = 0;
  double charge = 0;
  int species = 0;
  int status = 0;

  /// Lost, or a secondary that was never launched.
  [[nodiscard]] bool is_absent() const { return status < -6 || status == -4; }
  [[nodiscard]] bool is_passive() const { return status == 0 || status == 1 || status == -5 || status == -6; }
};

AstraRow parse_astra_row(const std::vector<double>& n, const SourceLocation& where) {
  if (n.size() != astra_columns) {
    throw InputError(where, fmt::format("the row has {} columns, but an ASTRA file has 10", n.size()),
                     "Check that the file is whole.");
  }
  if (!is_whole(n[8]) || n[8] < 1 || n[8] > last_user_species || !is_whole(n[9]) || std::abs(n[9]) > 1e6 ||
      std::abs(n[9]) == 2) {
    throw InputError(where, fmt::format("{} and {} are not a species and a status of ASTRA's", n[8], n[9]),
                     "Ten columns without a header are taken for ASTRA's. Name any others in a header.");
  }
  return {{n[0], n[1], n[2]}, {n[3], n[4], n[5]},     n[6] * nano,
          n[7] * nano,        static_cast<int>(n[8]), static_cast<int>(n[9])};
}

/// Gives the rows of a file with absolute coordinates.
class AstraRows {
 public:
  explicit AstraRows(const std::filesystem::path& path) : rows_(path) {
    const std::vector<double>& numbers = rows_.next();
    reference_ = parse_astra_row(numbers, rows_.where());
  }

  [[nodiscard]] const AstraRow& reference() const { return reference_; }

  /// Calls `visit(row, where)` for each particle of the bunch.
  template <class Visit>
  void for_each(const Visit& visit) {
    constexpr int status_of_average = -99;
    const SourceLocation first_line = rows_.where();
    const std::vector<double>* numbers = &rows_.next();
    // ASTRA's generator makes the reference one of the bunch; other programs add one without charge.
    if ((reference_.charge != 0 || numbers->empty()) && reference_.status != status_of_average) {
      visit(reference_, first_line);
    }
    for (; !numbers->empty(); numbers = &rows_.next()) {
      AstraRow row = parse_astra_row(*numbers, rows_.where());
      row.position.z += reference_.position.z;
      row.momentum.z += reference_.momentum.z;
      row.clock += reference_.clock;
      visit(row, rows_.where());
    }
  }

 private:
  NumberRows rows_;
  AstraRow reference_;
};

Species species_of_index(int index, const std::optional<Species>& wanted, const SourceLocation& where) {
  if (index <= std::ssize(astra_species)) {
    return settle_species({std::string(astra_species.at(static_cast<std::size_t>(index) - 1))}, wanted,
                          where);
  }
  if (!wanted) {
    throw InputError(where, fmt::format("the file does not say what ASTRA's species {} is", index),
                     "Give the beam's species in the deck, or with --species.");
  }
  return *wanted;
}

bool are_all_equal(const std::vector<double>& values) {
  return std::ranges::adjacent_find(values, std::not_equal_to()) == values.end();
}

/// Gathers the particles that are to be tracked. Every rank looks at all of them, and they keep them in turn.
class AstraBunch {
 public:
  AstraBunch(const AstraRow& reference, const std::optional<Species>& wanted, const Communicator& ranks)
      : reference_(reference), wanted_(wanted), ranks_(ranks) {}

  void add(const AstraRow& row, const SourceLocation& where) {
    ++last_id_;
    if (row.is_absent()) {
      ++file_.dead_count;
      return;
    }
    Bunch& bunch = file_.bunch;
    if (living_ == 0) {
      first_z_ = row.position.z;
      species_index_ = row.species;
      bunch.species = species_of_index(row.species, wanted_, where);
    } else if (row.species != species_index_) {
      throw InputError(where, fmt::format("species {} follows species {}", row.species, species_index_),
                       "A beam is of one species: keep only its rows.");
    }
    file_.has_weights = file_.has_weights || row.charge != 0;
    has_length_ = has_length_ || row.position.z != first_z_;
    if (row.status >= 0) {
      flying_clock_ = flying_clock_.value_or(row.clock);
      do_clocks_differ_ = do_clocks_differ_ || row.clock != *flying_clock_;
    }
    if (living_++ % ranks_.size() != ranks_.rank()) {
      return;
    }
    bunch.position.push_back(row.position);
    bunch.momentum.push_back(row.momentum / bunch.species.rest_energy);
    bunch.time.push_back(row.clock);
    bunch.weight.push_back(row.is_passive() ? 0 : std::abs(row.charge));
    bunch.id.push_back(last_id_);
    is_flying_.push_back(row.status >= 0);
    is_passive_.push_back(row.is_passive());
  }

  ParticleFile finish(bool is_for_astra, const SourceLocation& where) && {
    Bunch& bunch = file_.bunch;
    if (living_ == 0) {
      throw InputError(where, "the file holds no living particle",
                       "Use a file from before the beam was lost.");
    }
    // In flight, the clock may still hold the time of emission. But other programs mark a cathode's or a
    // screen's particles as in flight too, and those have one z.
    const bool starts_together = has_length_ || is_for_astra;
    for (std::size_t i = 0; i < bunch.size(); ++i) {
      if (starts_together && is_flying_[i]) {
        bunch.time[i] = reference_.clock;
      }
      if (!file_.has_weights && !is_passive_[i]) {
        bunch.weight[i] = 1;
      }
    }
    if (do_clocks_differ_) {
      file_.notices.emplace_back(
          starts_together
              ? "the particles in flight differ in clock, but start together at the first line's, as in ASTRA"
              : "the particles are marked as in flight, but share one z and differ in clock, so each starts "
                "at its own clock; ASTRA would start them together, as only status -1 and -3 are emitted");
    }
    file_.reference = {reference_.position, reference_.momentum / bunch.species.rest_energy,
                       reference_.clock};
    return std::move(file_);
  }

 private:
  AstraRow reference_;
  const std::optional<Species>& wanted_;
  const Communicator& ranks_;
  ParticleFile file_;
  std::size_t living_ = 0;
  double first_z_ = 0;
  bool has_length_ = false;
  std::optional<double> flying_clock_;  ///< of the first particle in flight
  bool do_clocks_differ_ = false;
  int species_index_ = 0;
  std::int64_t last_id_ = 0;
  std::vector<bool> is_flying_;
  std::vector<bool> is_passive_;
};

int astra_decimals(bool high_res) { return high_res ? 12 : 4; }

/// The mean times `scale`, rounded as it is printed, so that the offsets make up for the rounding. In high
/// resolution that of equal values leaves no offset, so that a cathode's z stays what it was.
double printed_mean(const std::vector<double>& values, double scale, bool high_res) {
  const double mean = std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
  return high_res && are_all_equal(values)
             ? scale * values.front()
             : *parse_any_number(fmt::format("{:.{}E}", scale * mean, astra_decimals(high_res)));
}

std::string format_astra_row(const AstraRow& row, bool high_res) {
  const int decimals = astra_decimals(high_res);
  std::string text;
  for (const double number : {row.position.x, row.position.y, row.position.z, row.momentum.x, row.momentum.y,
                              row.momentum.z, row.clock / nano, row.charge / nano}) {
    text += fmt::format(" {:{}.{}E}", number + 0.0, decimals + 7, decimals);
  }
  return text + fmt::format("{:4}{:4}\n", row.species, row.status);
}

}  // namespace

bool is_astra_particle_file(const LeadingRows& start) {
  // A caption that may name the columns makes it a table.
  return start.rows[0].size() == astra_columns && start.widest_caption < astra_columns - 1;
}

ParticleFile read_astra_particles(const std::filesystem::path& path, const std::optional<Species>& species,
                                  bool is_for_astra, const Communicator& ranks) {
  AstraRows rows(path);
  AstraBunch bunch(rows.reference(), species, ranks);
  rows.for_each([&](const AstraRow& row, const SourceLocation& where) { bunch.add(row, where); });
  return std::move(bunch).finish(is_for_astra, {path.string()});
}

std::optional<double> astra_cathode_z(const std::filesystem::path& path) {
  try {
    std::optional<double> least;
    if (is_astra_particle_file(LeadingRows(path))) {
      AstraRows(path).for_each([&](const AstraRow& row, const SourceLocation&) {
        if (row.status < 0 && !row.is_absent()) {
          least = std::min(least.value_or(row.position.z), row.position.z);
        }
      });
    }
    return least;
  } catch (const InputError&) {
    return std::nullopt;
  }
}

std::vector<std::string> write_astra_particles(const std::filesystem::path& path, const Bunch& bunch,
                                               bool high_res) {
  std::vector<std::string> notices;
  const Species& species = bunch.species;
  int index = 1 + static_cast<int>(std::ranges::find(astra_species, species.name) - astra_species.begin());
  if (index > std::ssize(astra_species)) {
    index = first_user_species;
    notices.push_back(
        fmt::format("'{}' is written as species {}, which ASTRA's deck must define", species.name, index));
  }
  const int status = are_all_equal(bunch.time) ? status_in_flight : status_at_cathode;
  if (status == status_at_cathode) {
    notices.emplace_back("the particles differ in time, so they are marked as waiting at the cathode");
  }

  // An added reference without charge, since openPMD-beamphysics discards the first row.
  const auto mean_of = [&](const Vec3Array& values, double scale) {
    return Vec3{printed_mean(values.x, scale, high_res), printed_mean(values.y, scale, high_res),
                printed_mean(values.z, scale, high_res)};
  };
  const AstraRow reference{mean_of(bunch.position, 1),
                           mean_of(bunch.momentum, species.rest_energy),
                           nano * printed_mean(bunch.time, 1 / nano, high_res),
                           0,
                           index,
                           status};
  TextOutput output(path);
  output.write(format_astra_row(reference, high_res));
  for (std::size_t i = 0; i < bunch.size(); ++i) {
    output.write(format_astra_row(
        {bunch.position.get(i) - Vec3{0, 0, reference.position.z},
         species.rest_energy * bunch.momentum.get(i) - Vec3{0, 0, reference.momentum.z},
         bunch.time[i] - reference.clock, std::copysign(bunch.weight[i], species.charge), index, status},
        high_res));
  }
  output.commit();
  return notices;
}

}  // namespace hornbeam
