#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "core/frame.hpp"
#include "deck/data_file.hpp"
#include "deck/impact/translation.hpp"
#include "io/text/number_rows.hpp"

namespace hornbeam::impact {
namespace {

constexpr double gauss_per_tesla = 1e4;
constexpr double largest_file_number = 1e6;

/// Those of a line's V from `first` on: dx, dy, and angles that turn y towards z, x towards z, and x towards
/// y.
struct Misalignment {
  Misalignment(Translation& deck, const Line& line, std::size_t first, bool is_honoured) {
    const bool is_given = std::ranges::any_of(std::array{0U, 1U, 2U, 3U, 4U}, [&](std::size_t k) {
      return line.v(first + k) != 0 && !(line.type == 1 && k == 4);
    });
    if (is_honoured && deck.header["Flagerr"] == 1) {
      shift = {line.v(first), line.v(first + 1), 0};
      angles = {line.v(first + 2), -line.v(first + 3), line.v(first + 4)};
      return;
    }
    angles.z = line.type == 1 ? line.v(first + 4) : 0;  // a skew quadrupole needs no flag
    if (is_given) {
      deck.notice(line.where, fmt::format("as in IMPACT-T, the misalignment is ignored {}",
                                          is_honoured ? "without Flagerr 1" : "for this type"));
    }
  }

  /// The turns are about the entrance, which lies `depth` (m) before the element's origin.
  void apply(Node& element, double depth) const {
    const auto set_vector = [&](const char* key, const Vec3& vector, std::string_view unit) {
      set_components(element, key, vector, [&](double value) { return with_unit(value, unit); });
    };
    const Frame frame =
        rotated_frame({}, {0, 0, angles.z}).compose(rotated_frame({}, {angles.x, angles.y, 0}));
    set_vector("offset", shift + depth * (frame.z_axis - Vec3{0, 0, 1}), "m");
    if (angles.z == 0 || (angles.x == 0 && angles.y == 0)) {
      set_vector("rotation", angles, "rad");
    } else {
      set_vector("x_axis", frame.x_axis, "");
      set_vector("y_axis", frame.y_axis, "");
    }
  }

  Vec3 shift;   ///< m
  Vec3 angles;  ///< rad, right-handed
};

/// Of the file that a line's V with that number names.
long file_number(const Line& line, std::size_t number) {
  const double value = line.v(number);
  if (value < 0 || value > largest_file_number || std::abs(value - std::round(value)) > 0.01) {
    line.fail(fmt::format("V{} = {} is not the number of a file", number, value), "Give a whole number.");
  }
  return std::lround(value);
}

std::string rfdata_name(const Line& line, std::size_t number) {
  return fmt::format("rfdata{}", file_number(line, number));
}
std::string t7_name(const Line& line, std::size_t number) {
  return fmt::format("1T{}.T7", file_number(line, number));
}

/// IMPACT-T's fields simply stop at the ends of their lines.
Node& add_map(Translation& deck, const Line& line, const std::string& name, const std::string& file,
              const Entries& reading, const Entries& strength) {
  Entries entries{{"file", file}};
  entries.insert(entries.end(), reading.begin(), reading.end());
  entries.insert(entries.end(), strength.begin(), strength.end());
  entries.emplace_back("edges", "abrupt");
  Node& map = deck.add_element(line.where, name, "field_map", line.v(1), entries);
  map.set("file", make_path(line.where, file, deck.findings));
  return map;
}

/// From V2 to V4, which all cavities share.
Entries oscillation_of(const Line& line) {
  Entries entries{{"scale", with_unit(line.v(2), "")}};
  if (line.v(3) != 0 || line.v(4) != 0 || line.type > 105) {
    entries.insert(entries.end(),
                   {{"frequency", with_unit(line.v(3), "Hz")}, {"phase", with_unit(line.v(4), "deg")}});
  }
  return entries;
}

void write_quadrupole(Translation& deck, const Line& line) {
  constexpr double first_table = 100;
  constexpr double enge_slope = 4.518219;  // over the full aperture
  if (line.v(3) >= first_table || line.v(10) != 0) {
    line.fail(line.v(10) != 0 ? "a quadrupole with a frequency is not supported"
                              : "a quadrupole with a table of its gradient is not supported",
              line.v(10) != 0 ? "Set V10 to 0." : "Give its effective length as V3.");
  }
  const bool has_fringe = line.v(3) > 0;
  Entries entries{{"length", with_unit(has_fringe ? line.v(3) : line.length, "m")},
                  {"gradient", with_unit(line.v(2), "T/m")}};
  if (has_fringe && !(line.v(4) > 0)) {
    line.fail("the quadrupole has a fringe but no radius, which sets the fringe's length",
              "Give V4, or set V3 to 0 for hard edges.");
  }
  if (has_fringe) {
    entries.insert(entries.end(), {{"fringe_model", "impact"},
                                   {"fringe_b1", with_unit(rounded(enge_slope / (2 * line.v(4))), "m^-1")},
                                   {"field_length", with_unit(line.length, "m")}});
  }
  Misalignment(deck, line, 5, true)
      .apply(deck.add_element(line.where, deck.name_for(line, "quad"), "quadrupole",
                              line.v(1) + line.length / 2, entries),
             line.length / 2);
}

void write_multipole(Translation& deck, const Line& line) {
  const double order = line.v(2);
  if ((order != 2 && order != 3 && order != 4) || line.v(4) != 0) {
    line.fail("this kind of multipole is not supported", "Give 2, 3 or 4 as V2, and 0 as V4.");
  }
  const double radius = line.v(5) > 0 ? line.v(5) : 1;
  const Entries entries{
      {"poles", with_unit(2 * order + 2, "")},
      {"length", with_unit(line.length, "m")},
      {"field", with_unit(line.v(3) * std::pow(radius, order) / std::tgamma(order + 1), "T")},
      {"radius", with_unit(radius, "m")}};
  Misalignment(deck, line, 6, true)
      .apply(deck.add_element(line.where, deck.name_for(line, "multipole"), "multipole",
                              line.v(1) + line.length / 2, entries),
             line.length / 2);
}

void write_solenoid_map(Translation& deck, const Line& line) {
  deck.notice(line.where, "a T7 map is taken to be in gauss, so this element's 'scale' is 10 000 times V2");
  add_map(deck, line, deck.name_for(line, "solenoid"), t7_name(line, 3),
          {{"field", "magnetic"}, {"origin", "first_row"}, {"z_max", with_unit(line.length, "m")}},
          {{"scale", with_unit(line.v(2) * gauss_per_tesla, "")}});
}

void write_series_cavity(Translation& deck, const Line& line) {
  Misalignment(deck, line, 7, false)
      .apply(
          add_map(
              deck, line, deck.name_for(line, "cavity"), rfdata_name(line, 5),
              {{"format", "rfdata_series"}, {"field", "electric"}, {"period", with_unit(line.length, "m")}},
              oscillation_of(line)),
          0);
}

/// One that is turned off stays in the lattice, so that --set can turn it on.
void write_cavity_and_solenoid(Translation& deck, const Line& line) {
  const bool is_electric = line.v(2) != 0 || (line.v(12) == 0 && line.v(3) != 0);
  const std::string file = rfdata_name(line, 5);
  const std::string name = deck.name_for(line, is_electric ? "cavity" : "solenoid");
  const Misalignment misalignment(deck, line, 7, true);
  const auto block = [&](const char* field) {
    return Entries{
        {"format", "rfdata"}, {"field", field}, {"z_min", "0 m"}, {"z_max", with_unit(line.length, "m")}};
  };
  if (is_electric) {
    misalignment.apply(add_map(deck, line, name, file, block("electric"), oscillation_of(line)), 0);
  }
  if (!is_electric || line.v(12) != 0) {
    misalignment.apply(add_map(deck, line, is_electric ? deck.unused_name(name + "_solenoid") : name, file,
                               block("magnetic"), {{"scale", with_unit(line.v(12), "")}}),
                       0);
  }
}

void write_rf_map(Translation& deck, const Line& line) {
  Entries reading = line.type == 111 ? Entries{{"format", "impact_3d"}, {"z_min", "0 m"}}
                                     : Entries{{"origin", "first_row"}};
  reading.emplace_back("z_max", with_unit(line.length, "m"));
  Misalignment(deck, line, 7, false)
      .apply(
          add_map(deck, line, deck.name_for(line, "cavity"), t7_name(line, 5), reading, oscillation_of(line)),
          0);
}

/// The 22 numbers of a dipole's file, from index 1 on.
std::vector<double> read_dipole_file(Translation& deck, const Line& line) {
  constexpr std::size_t count = 22;
  const std::string name = rfdata_name(line, 4);
  const auto path = find_data_file(line.where, name, deck.findings);
  if (!path) {
    line.fail(fmt::format("there is no file '{}'", name), "Put it beside the deck.");
  }
  std::vector<double> numbers{0};
  NumberRows rows(*path);
  while (numbers.size() <= count) {
    const std::vector<double>& row = rows.next();
    if (row.size() != 1) {
      throw InputError(rows.where(),
                       row.empty() ? fmt::format("the file ends after {} numbers", numbers.size() - 1)
                                   : "the line has several numbers",
                       fmt::format("A dipole's file has {} lines of one number.", count));
    }
    numbers.push_back(row.front());
  }
  constexpr double parallel = 1e-6;
  if (std::abs(numbers[5] - numbers[3]) > parallel || std::abs(numbers[9] - numbers[7]) > parallel) {
    line.fail(
        fmt::format("in {}, a fringe begins and ends on lines of different slopes, which is not supported",
                    name),
        "Make its numbers 3 and 5 equal, and 7 and 9.");
  }
  if (!(numbers[2] > 1)) {
    line.fail(fmt::format("the design gamma in {} is {}", name, numbers[2]),
              "Its second number must be above 1.");
  }
  return numbers;
}

/// Hornbeam's CSR acts along the whole line or not at all.
void write_csr(Translation& deck, const Line& line, bool radiates) {
  if (!deck.has_current) {
    return;
  }
  if (&line != deck.bends.front() && radiates != (deck.document.find("csr") != nullptr)) {
    line.fail("CSR in only some of the dipoles is not supported",
              "Give the first number of all their files the same sign.");
  }
  if (radiates) {
    deck.section("csr", line.where);
  }
}

void write_bend(Translation& deck, const Line& line) {
  const std::vector<double> file = read_dipole_file(deck, line);
  Entries entries{
      {"length", with_unit(line.length, "m")},
      {"field", with_unit(line.v(3), "T")},
      {"gap", with_unit(2 * line.v(5), "m")},
      {"design_momentum",
       with_unit(rounded(deck.header["Bmass"] * std::sqrt(file[2] * file[2] - 1), momentum_digits), "eV/c")}};
  if (deck.header["Bcharge"] != -1) {
    entries.emplace_back("design_charge", with_unit(deck.header["Bcharge"], "e"));
  }
  const auto add_fringe = [&](const std::string& side, std::size_t first, double width) {
    const double slope = file[first];
    if (slope != 0) {
      entries.emplace_back(side + "_slope", with_unit(slope, ""));
    }
    entries.insert(
        entries.end(),
        {{side + "_begin", with_unit(file[first + 1], "m")},
         {side + "_face", with_unit(rounded(file[first + 1] + width / 2 * std::hypot(1.0, slope)), "m")},
         {side + "_end", with_unit(file[first + 3], "m")}});
  };
  add_fringe("entrance", 3, file[11]);
  add_fringe("exit", 7, file[12]);
  for (std::size_t power = 0; power < 8; ++power) {
    if (file[13 + power] != 0) {
      entries.emplace_back(fmt::format("enge_{}", power), with_unit(file[13 + power], ""));
    }
  }
  deck.add_element(line.where, deck.name_for(line, "bend"), "traced_bend", line.v(1), entries);
  write_csr(deck, line, file[1] > 0);
}

struct ElementRow {
  int type;
  std::size_t radius;  ///< the number of its V
  void (*write)(Translation&, const Line&);
};

constexpr std::array<ElementRow, 10> element_rows{{{0, 2, nullptr},
                                                   {1, 4, write_quadrupole},
                                                   {3, 4, write_solenoid_map},
                                                   {4, 5, write_bend},
                                                   {5, 5, write_multipole},
                                                   {103, 6, write_series_cavity},
                                                   {104, 6, write_series_cavity},
                                                   {105, 6, write_cavity_and_solenoid},
                                                   {111, 6, write_rf_map},
                                                   {112, 6, write_rf_map}}};

void write_element(Translation& deck, const Line& line) {
  const auto* row = std::ranges::find(element_rows, line.type, &ElementRow::type);
  if (row == element_rows.end()) {
    std::vector<int> types;
    std::ranges::transform(element_rows, std::back_inserter(types), &ElementRow::type);
    line.fail(fmt::format("elements of type {} are not supported", line.type),
              fmt::format("Hornbeam has the types {}.", fmt::join(types, ", ")));
  }
  if (line.v(row->radius) < 0) {
    line.fail(fmt::format("the radius V{} is negative", row->radius), "Give 0 for that of the header.");
  }
  deck.bores.push_back({&line, line.v(row->radius)});
  if (row->write != nullptr && line.length > 0) {
    deck.refuse_inside_bend(line, line.v(1), line.end());
    row->write(deck, line);
  }
}

}  // namespace

void write_elements(Translation& deck) {
  double farthest = -HUGE_VAL;
  for (const Line& line : deck.lines) {
    if (line.type < 0) {
      continue;
    }
    deck.findings.attempt([&] { write_element(deck, line); });
    if (line.type > 0 && line.v(1) < farthest) {
      deck.notice(line.where,
                  "this begins before an element above it. IMPACT-T may then miss part of its field, which "
                  "Hornbeam does not");
    }
    farthest = std::max(farthest, line.v(1));
  }
}

}  // namespace hornbeam::impact
