#include "io/particles/gpt_text_particles.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <cmath>
#include <map>

#include "core/constants.hpp"
#include "io/particles/file_species.hpp"
#include "io/particles/text_particles.hpp"

namespace hornbeam {
namespace {

class GptTextColumns {
 public:
  GptTextColumns(const std::filesystem::path& path, Communicator& ranks)
      : table_(read_text_table(path, ranks)), ranks_(ranks) {
    constexpr std::array<std::string_view, 12> known{"x", "y", "z", "gbx", "gby",    "gbz",
                                                     "t", "q", "m", "id",  "nmacro", "rmacro"};
    const std::vector<std::string> names = LeadingRows(path).words;
    if (names.size() != table_.columns.size()) {
      fail(0,
           fmt::format("the row has {} columns, but the header has {}", table_.columns.size(), names.size()));
    }
    for (std::size_t i = 0; i < names.size(); ++i) {
      if (std::ranges::count(known, to_lower(names[i])) == 0 ||
          !index_.emplace(to_lower(names[i]), i).second) {
        fail(0, fmt::format("the column '{:.40}' is not known, or is there twice", names[i]));
      }
    }
  }

  [[nodiscard]] bool has(const std::string& name) const { return index_.contains(name); }

  [[nodiscard]] const std::vector<double>& operator[](const std::string& name) const {
    if (!has(name)) {
      fail(0, fmt::format("the column '{}' is missing", name));
    }
    return table_.columns[index_.at(name)];
  }

  /// The value that all particles share.
  [[nodiscard]] double common(const std::string& name, double otherwise) const {
    if (!has(name)) {
      return otherwise;
    }
    const std::vector<double>& values = (*this)[name];
    const double first = *ranks_.first_of(values);
    for (std::size_t row = 0; row < values.size(); ++row) {
      if (!(std::abs(values[row] / first - 1) < 1e-6) || (name == "m" && values[row] < 0)) {
        fail(row,
             fmt::format("{} is {}, which is impossible or differs between particles", name, values[row]));
      }
    }
    return first;
  }

  [[nodiscard]] std::vector<std::int64_t> ids() const {
    return ids_of_rows(table_, has("id") ? &(*this)["id"] : nullptr, table_.columns[0].size());
  }

  [[noreturn]] void fail(std::size_t row, const std::string& cause) const {
    throw InputError(
        table_.locate(row), cause,
        "GPT's text has x y z GBx GBy GBz, and may have t, ID, nmacro, and one particle's q and m.");
  }

 private:
  TextTable table_;
  Communicator& ranks_;
  std::map<std::string, std::size_t> index_;
};

}  // namespace

bool is_gpt_text_particle_file(const LeadingRows& start) {
  std::vector<std::string> names = start.words;
  std::ranges::transform(names, names.begin(), to_lower);
  const auto has = [&](const char* name) { return std::ranges::count(names, name) > 0; };
  return !names.empty() && std::isalpha(static_cast<unsigned char>(names[0][0])) != 0 && has("gbz") &&
         (has("nmacro") || (has("m") && has("q")));
}

ParticleFile read_gpt_text_particles(const std::filesystem::path& path, const std::optional<Species>& species,
                                     Communicator& ranks) {
  const GptTextColumns columns(path, ranks);
  const SourceLocation where{path.string()};
  const Species assumed = settle_species({}, species, where);
  const double charge = columns.common("q", assumed.charge * constants::elementary_charge);
  const double mass = columns.common("m", assumed.rest_energy / ev_per_kilogram);
  ParticleFile file;
  Bunch& bunch = file.bunch;
  bunch.species = settle_species(species_of_constants(charge, mass), species, where);
  bunch.position = {columns["x"], columns["y"], columns["z"]};
  bunch.momentum = {columns["gbx"], columns["gby"], columns["gbz"]};
  bunch.time = columns.has("t") ? columns["t"] : std::vector(bunch.size(), 0.0);
  file.has_weights = columns.has("nmacro") &&
                     ranks.any(std::ranges::any_of(columns["nmacro"], [](double n) { return n != 0; }));
  bunch.weight.assign(bunch.size(), 1);
  if (file.has_weights) {
    std::ranges::transform(columns["nmacro"], bunch.weight.begin(),
                           [&](double n) { return n * std::abs(charge); });
  }
  bunch.id = columns.ids();
  return file;
}

}  // namespace hornbeam
