#include <fmt/format.h>
#include <fmt/ranges.h>

#include <array>
#include <cmath>
#include <complex>
#include <functional>
#include <random>
#include <string>
#include <vector>

#include "core/constants.hpp"
#include "deck_folder.hpp"
#include "elements/element.hpp"
#include "io/text/number_rows.hpp"
#include "run/run_inputs.hpp"
#include "support/catch.hpp"
#include "support/reference_data.hpp"

namespace hornbeam::maps_test {
namespace {

using constants::pi;
using Numbers = std::vector<double>;

std::string deck_with(const std::string& keys) {
  return minimal_deck + "lattice: [{name: m, type: field_map, z: 1 m, " + keys + "}]\n";
}

/// The one element of a deck, in its own coordinates.
struct Map {
  Map(const DeckFolder& folder, const std::string& keys)
      : element(folder.read(deck_with(keys)).simulation.lattice.at(0).element) {}

  [[nodiscard]] FieldSamples at(const Vec3& point, double time) const {
    FieldPoints points{.count = 1};
    points.position.set(0, point);
    points.time[0] = time;
    FieldSamples samples;
    element->add_field(points, samples);
    return samples;
  }

  [[nodiscard]] Vec3 e(const Vec3& point, double time = 0) const { return at(point, time).electric.get(0); }
  [[nodiscard]] Vec3 b(const Vec3& point, double time = 0) const { return at(point, time).magnetic.get(0); }

  /// Bz on the axis and its three derivatives, from the expansion of a static field in r.
  [[nodiscard]] std::array<double, 4> derivatives(double z) const {
    const double value = b({0, 0, z}).z;
    const Vec3 near = b({1, 0, z});
    const Vec3 far = b({2, 0, z});
    return {value, (far.x - 8 * near.x) / 3, 4 * (value - near.z), 8 * (far.x - 2 * near.x) / 3};
  }

  std::shared_ptr<const Element> element;
};

std::string lines_of(const Numbers& numbers) { return fmt::format("{}\n", fmt::join(numbers, "\n")); }

std::string table_of(const Numbers& z, const std::function<double(double)>& field) {
  std::string text;
  for (const double at : z) {
    text += fmt::format("{} {}\n", at, field(at));
  }
  return text;
}

Numbers evenly(double first, double last, int intervals) {
  Numbers nodes;
  for (int i = 0; i <= intervals; ++i) {
    nodes.push_back(std::lerp(first, last, static_cast<double>(i) / intervals));
  }
  return nodes;
}

double draw(std::mt19937& random) { return static_cast<double>(random() % 20001) / 1e4 - 1; }

/// With w = 2 pi (z - z1 - period / 2) / period, as IMPACT-T defines it.
double series_derivative(const Numbers& c, double z1, double period, int order, double z) {
  double sum = order == 0 ? c[0] / 2 : 0;
  for (std::size_t k = 1; 2 * k < c.size(); ++k) {
    const double wavenumber = 2 * pi * static_cast<double>(k) / period;
    const double angle = wavenumber * (z - z1 - period / 2) + order * pi / 2;
    sum += std::pow(wavenumber, order) * (c[2 * k - 1] * std::cos(angle) + c[2 * k] * std::sin(angle));
  }
  return sum;
}

void check_series(const Map& map, const Numbers& c, double z1, double z2, double period) {
  std::array<double, 4> peak{};
  std::array<double, 4> error{};
  for (const double z : evenly(z1, z2, 499)) {
    const auto found = map.derivatives(z);
    for (int n = 0; n < 4; ++n) {
      const double exact = series_derivative(c, z1, period, n, z);
      raise_to(peak.at(n), std::abs(exact));
      raise_to(error.at(n), std::abs(found.at(n) - exact));
    }
  }
  CHECK(std::max({error[0] / peak[0], error[1] / peak[1], error[2] / peak[2]}) < 1e-6);
  CHECK(error[3] / peak[3] < 1e-4);
}

std::string astra_component(const std::array<Numbers, 3>& axes, const std::function<double(Vec3)>& field) {
  std::string text;
  for (const Numbers& nodes : axes) {
    text += fmt::format("{} {}\n", nodes.size(), fmt::join(nodes, " "));
  }
  for (const double z : axes[2]) {
    for (const double y : axes[1]) {
      for (const double x : axes[0]) {
        text += fmt::format("{} ", field({x, y, z}));
      }
      text += '\n';
    }
  }
  return text;
}

/// Linear along each axis, so that any grid holds it exactly. It differs for each `k`.
double trilinear(double k, const Vec3& p) {
  return k - 3 * p.x + k * p.y + 2 * k * p.z + 5 * p.x * p.y * p.z;
}

TEST_CASE("a map is smoothed by ASTRA's rule, and then scaled to its signed extreme") {
  const DeckFolder folder;
  folder.write("t", "0 0\n1 1\n2 -6\n4 2\n5 0\n6 0\n");
  const Numbers rows{0, 1, 2, 4, 5, 6};
  const Numbers once{0, -3, 4.0 / 3, -2, 1, 0};
  const Numbers twice{0, 2.0 / 3, -8.0 / 3, 10.0 / 9, -1, 0};
  const Map first(folder, "file: t, field: electric, smooth: 1, peak: 6");
  const Map second(folder, "file: t, field: electric, smooth: 2, peak: 8, signed_peak: true");
  for (std::size_t i = 0; i < rows.size(); ++i) {
    CHECK_THAT(first.e({0, 0, rows[i]}).z, WithinAbs(2 * once[i], 1e-9));
    CHECK_THAT(second.e({0, 0, rows[i]}).z, WithinAbs(-3 * twice[i], 1e-9));
  }
  folder.write("zeros", table_of(evenly(0, 1, 30), [](double) { return 0.0; }));
  CHECK(norm(Map(folder, "file: zeros, field: magnetic, peak: 0, signed_peak: true").b({0.1, 0, 0.4})) == 0);
}

TEST_CASE("an exact table that falls evenly from its start keeps that slope, however it goes on") {
  const DeckFolder folder;
  const auto [slope, width, power] =
      GENERATE(table<double, double, int>({{0.2, 0.24, 4}, {0.6, 0.19, 4}, {0.4, 0.25, 3}, {0.2, 0.14, 6}}));
  const auto field = [a = slope, w = width, n = power](double z) {
    return (1 - a * z) * std::exp(-std::pow(z / w, n));
  };
  folder.write("t", table_of(evenly(0, 1, 100), field));
  CHECK_THAT(Map(folder, "file: t, field: magnetic").derivatives(0)[1], WithinRel(-slope, 0.02));
}

TEST_CASE("the evenly falling peaks of an exact table's cells are not taken for rounding") {
  const DeckFolder folder;
  const auto field = [](double z) { return (1 - 0.133 * z) * std::cos(16 * pi * z); };
  folder.write("t", table_of(evenly(0, 1, 96), field));
  CHECK_THAT(Map(folder, "file: t, field: magnetic").b({0, 0, 0.25}).z, WithinRel(field(0.25), 1e-6));
}

TEST_CASE("a smoothed table keeps the slope that ASTRA's passes leave at its peak on the cathode") {
  const DeckFolder folder;
  folder.write("t", table_of(evenly(0, 0.2, 200), [](double z) { return std::exp(-600 * z * z); }));
  // The passes diffuse the table by sigma = sqrt(10) mm, and the fixed end reflects 1 - F oddly.
  const double sigma = std::sqrt(10.0) * 1e-3;
  const double slope = -1200 * sigma * std::sqrt(2 / pi) / (1 + 1200 * sigma * sigma);
  const Map map(folder, "file: t, field: magnetic, smooth: 10");
  CHECK_THAT(map.derivatives(0)[1], WithinRel(slope, 0.05));  // ten steps are not quite a Gaussian
}

TEST_CASE("a Fourier series of IMPACT-T keeps three derivatives, over any range") {
  const DeckFolder folder;
  std::mt19937 random(16);
  for (const std::size_t harmonics : {1, 4, 20, 60}) {
    Numbers c{draw(random)};
    const double decay = 5 + 4 * draw(random);
    for (std::size_t k = 1; k <= harmonics; ++k) {
      const double size = std::exp(-decay * static_cast<double>(k) / static_cast<double>(harmonics));
      c.insert(c.end(), {size * draw(random), size * draw(random)});
    }
    const double period = 0.4 + 0.3 * draw(random);
    const double z1 = -0.2 + 0.1 * draw(random);
    const double z2 = z1 + period * (harmonics == 4 ? 28.3 : 0.8);
    folder.write("rf", fmt::format("1 /a stub\r\n0\r\n-1\r\n0\r\n7\r\n{}.0d0 coefficients\n{},\n{}\n\n{}\n{}",
                                   c.size(), z1, z2, period, lines_of(c)));
    const Map map(folder, "file: rf, format: rfdata, field: magnetic");
    CHECK((map.element->extent().begin == z1 && map.element->extent().end == z2));
    check_series(map, c, z1, z2, period);
    CHECK(norm(Map(folder, "file: rf, format: rfdata, field: electric").e({0, 0, 0})) == 0);

    folder.write("bare", lines_of(c));
    const Map bare(folder, fmt::format("file: bare, format: rfdata_series, period: {}", period));
    CHECK_THAT(bare.e({0, 0, 0.07}).z, WithinAbs(series_derivative(c, 0, period, 0, 0.07), 1e-7));
  }
}

TEST_CASE("the series of public IMPACT-T decks keep three derivatives", "[.reference]") {
  const DeckFolder folder;
  const std::string name = GENERATE("vhf_gun_buncher/rfdata2", "vhf_gun_buncher/rfdata3",
                                    "vhf_gun_buncher/rfdata30", "protons_collimator/rfdata1");
  NumberRows rows(reference_data() / "impact/cases" / name);
  Numbers block{rows.next().at(0)};
  while (static_cast<double>(block.size()) < block[0] + 4) {
    block.push_back(rows.next().at(0));
  }
  folder.write("rf",
               "0\n0\n0\n0\n" + lines_of(block));  // as a static B, whose expansion shows the derivatives
  check_series(Map(folder, "file: rf, format: rfdata, field: magnetic"), {block.begin() + 4, block.end()},
               block[1], block[2], block[3]);
}

TEST_CASE("a tabulated rfdata file is read, and refused if its slopes are another field's") {
  const DeckFolder folder;
  std::string rows;
  for (const double z : evenly(-0.1, 0.2, 300)) {
    rows += fmt::format("{} {} {} {}\n", std::sin(30 * z), 30 * std::cos(30 * z), -900 * std::sin(30 * z),
                        -27000 * std::cos(30 * z));
  }
  folder.write("rf", "1 0.0 0.0\n0 0 0 0\n301 -0.1 0.2\n" + rows);
  const auto found = Map(folder, "file: rf, format: rfdata, field: magnetic, scale: 2").derivatives(0.03);
  CHECK_THAT(found[0], WithinAbs(2 * std::sin(0.9), 2e-6));
  CHECK_THAT(found[1], WithinAbs(60 * std::cos(0.9), 6e-5));
  folder.write("rf", "301 -10 20\n" + rows);
  CHECK_THAT(folder.refusal(deck_with("file: rf, format: rfdata, field: electric")),
             ContainsSubstring("not the slope"));
}

TEST_CASE("a map can count z from its first row, and act over only a part") {
  const DeckFolder folder;
  folder.write("axis", "-0.5 1\n0.5 3\n");
  folder.write("t7", "0 1 1 /r, # of cells\n-50 50 1 / z (cm)\n0 1e4 /Br, Bz\n0 1e4\n0 3e4\n0 3e4\n");
  for (const std::string file : {"axis", "t7"}) {
    const Map map(folder, "field: magnetic, origin: first_row, z_min: 0.25, z_max: 7, file: " + file);
    CHECK((map.element->extent().begin == 0.25 && map.element->body().begin == 0.25 &&
           map.element->extent().end == 1));
    CHECK_THAT(map.b({0, 0, 0.75}).z, WithinRel(2.5, 1e-12));
    // Busch's theorem, with the field at the cut.
    CHECK_THAT(map.element->table_end({1e-3, 0, 0.25}, 0).magnetic.x, WithinRel(-1e-3 * 1.5 / 2, 1e-9));
  }
}

TEST_CASE("the files of ASTRA's 3D map are read together, each on its own grid") {
  const DeckFolder folder;
  std::mt19937 random(3);
  const auto nodes = [&] {
    Numbers at{-1, 1};
    for (auto extra = random() % 4; extra > 0; --extra) {
      at.insert(at.begin() + 1, 0.4 * static_cast<double>(extra) - 0.8 + 0.1 * draw(random));
    }
    return at;
  };
  const std::array names{"ex", "ey", "ez", "bx", "by", "bz"};
  for (int k = 0; k < 6; ++k) {
    folder.write(fmt::format("3D_a.1.{}", names.at(k)),
                 astra_component({nodes(), nodes(), nodes()}, [&](Vec3 p) { return trilinear(-k - 1, p); }));
  }
  const Map map(folder, "file: 3D_a.1.by, frequency: 1 GHz, phase: 0.3");
  for (int i = 0; i < 10; ++i) {
    const Vec3 p{draw(random), draw(random), draw(random)};
    CHECK(norm(map.e(p) - std::cos(0.3) * Vec3{trilinear(-1, p), trilinear(-2, p), trilinear(-3, p)}) < 1e-9);
    CHECK(norm(map.b(p) + std::sin(0.3) * Vec3{trilinear(-4, p), trilinear(-5, p), trilinear(-6, p)}) < 1e-9);
  }
  const std::string keys = "file: 3D_a.1.ex, field: magnetic, peak_component: y, peak: 2 T";
  CHECK_THAT(Map(folder, keys).b({0, 0, 1}).y, WithinRel(-2.0, 1e-12));
  CHECK_THAT(Map(folder, keys + ", signed_peak: true").b({0, 0, 1}).y, WithinRel(2.0, 1e-12));

  const std::string before = format_run_inputs(folder.read(deck_with(keys)));
  const auto resume = [&] {
    check_same_inputs(before, "run.yaml", format_run_inputs(folder.read(deck_with(keys))), "", single_rank());
  };
  CHECK_NOTHROW(resume());
  folder.write("3D_a.1.bz", astra_component({nodes(), nodes(), nodes()}, [](Vec3) { return 1.0; }));
  CHECK_THROWS_WITH(resume(), ContainsSubstring("has changed"));
}

TEST_CASE(
    "a staggered component reaches the face of ASTRA's map, a short one does not, and a lost one is named") {
  const DeckFolder folder;
  const Numbers across{-1, 1};
  const auto one = [](Vec3) { return 1.0; };
  folder.write("m.EX", astra_component({across, across, evenly(0, 1, 10)}, one));
  folder.write("m.EZ", astra_component({across, across, evenly(0.05, 0.55, 5)}, one));
  const Map map(folder, "file: m.EZ");
  CHECK(norm(map.e({0, 0, 0}) - Vec3{1, 0, 1}) < 1e-12);
  CHECK(norm(map.e({0, 0, 0.61}) - Vec3{1, 0, 0}) < 1e-12);
  const auto warnings = folder.read(deck_with("file: m.EZ")).simulation.warnings;
  CHECK_THAT(fmt::format("{}", fmt::join(warnings, "")),
             ContainsSubstring("no file m.EY") && !ContainsSubstring("m.BX"));

  folder.write("plain.ez", "2 5\n3 7\n");
  CHECK_THAT(Map(folder, "file: plain.ez, field: electric").e({0, 0, 2.5}).z, WithinRel(6.0, 1e-12));
}

TEST_CASE("IMPACT-T's 3D map is the real part of F exp(+i phase)") {
  const DeckFolder folder;
  std::string text = "-1 1 1 /x\n-2,2,2\n0.0d0 3 3\n";
  for (const double z : evenly(0, 3, 3)) {
    for (const double y : evenly(-2, 2, 2)) {
      for (const double x : evenly(-1, 1, 1)) {
        for (int k = 0; k < 6; ++k) {
          text += fmt::format("({}, {}){}", trilinear(k, {x, y, z}), k == 1 ? 0 : trilinear(9 - k, {x, y, z}),
                              k == 5 ? '\n' : ' ');
        }
      }
    }
  }
  folder.write("1T1.T7", text);
  const Map map(folder, "file: 1T1.T7, format: impact_3d, frequency: 1 GHz, phase: 0.3, scale: 2");
  const Vec3 p{0.3, -1.2, 2.1};
  const auto expected = [&](int k) {
    return (std::complex(trilinear(k, p), k == 1 ? 0 : trilinear(9 - k, p)) * std::polar(2.0, 0.3 + 0.2 * pi))
        .real();
  };
  CHECK(norm(map.e(p, 1e-10) - Vec3{expected(0), expected(1), expected(2)}) < 1e-9);
  CHECK(norm(map.b(p, 1e-10) - Vec3{expected(3), expected(4), expected(5)}) < 1e-9);
}

TEST_CASE("a planar map does not vary over its height") {
  const DeckFolder folder;
  std::string text = "x z Ex Ez\n";
  for (const double z : {0.0, 0.3, 1.0}) {
    for (const double x : {2.0, -1.0, 0.5, 0.0}) {
      text += fmt::format("{} {} {} {}\n", x, z, trilinear(1, {x, 1, z}), trilinear(2, {x, 1, z}));
    }
  }
  folder.write("plane", text);
  const Map map(folder, "file: plane, height: 4 cm");
  for (const double y : {-0.019, 0.004}) {
    CHECK(norm(map.e({0.7, y, 0.4}) - Vec3{trilinear(1, {0.7, 1, 0.4}), 0, trilinear(2, {0.7, 1, 0.4})}) <
          1e-12);
  }
  CHECK(norm(map.e({0.7, 0.021, 0.4})) == 0);
}

TEST_CASE("keys and files that do not fit a map are refused") {
  const DeckFolder folder;
  const auto [content, keys, message] = GENERATE(table<std::string, std::string, std::string>(
      {{"0 1\n1 2\n", "field: electric, z_min: 1", "leave nothing"},
       {"0 1\n1 2\n", "field: electric, smooth: 1e9", "too many passes"},
       {"0 1\n1 2\n", "field: electric, peak: 1, peak_component: x", "only a z component"},
       {"0 1\n1 2\n", "field: electric, period: 1", "go together"},
       {"z Ez\n0 1\n1 2\n", "height: 1", "not a planar map"},
       {"x z Ez\n0 0 1\n1 0 1\n0 1 1\n1 1 1\n", "scale: 1", "'height'"},
       {"z Ez_re Ez_im\n0 1 1\n1 2 1\n2 0 0\n", "frequency: 1, peak: 1, signed_peak: true", "has no sign"},
       {"1\n0\n1\n1\n2\n", "format: rfdata", "'field' is missing"},
       {"1\n0\n1\n1\n2\n", "format: rfdata, field: magnetic", "f.ez:5"},
       {"1\n0\n1\n1\n2\n", "format: rfdata, field: electric, smooth: 1", "takes no 'smooth'"},
       {"1e15\n0\n1\n1\n2\n", "format: rfdata, field: electric", "the file ends"},
       {"3\n0\n1\n0\n2\n1\n1\n", "format: rfdata, field: electric", "period of 0 m"},
       {"3\n0\n1e9\n1\n2\n1\n1\n", "format: rfdata, field: electric", "cannot be followed"},
       {"3\n1\n0\n1\n2\n1\n1\n", "format: rfdata, field: electric", "runs from 1 to 0 m"},
       {"2\n1\n", "format: rfdata_series, period: 1", "has 2 coefficients"},
       {"2\n1 1\n1\n", "format: rfdata_series, period: 1", "f.ez:2"},
       {"0 1 1e9\n0 1 1e9\n0 1 1\n(1,0)\n", "format: impact_3d", "not 2"},
       {"2 0 1\n2 1 0\n2 0 1\n", "scale: 1", "y does not ascend"},
       {"2 0 1\n2 0 1\n2 0 1\n1 2 3\n", "scale: 1", "8 points, but the file has 3"}}));
  folder.write("f.ez", content);
  CHECK_THAT(folder.refusal(deck_with("file: f.ez, " + keys)),
             ContainsSubstring(message) && !ContainsSubstring("accepted:"));
}

TEST_CASE("a damaged map of ASTRA or IMPACT-T is refused or gives a finite field") {
  const DeckFolder folder;
  std::string complex_map = "0 1 1\n0 1 1\n0 1 1\n";
  for (int i = 0; i < 48; ++i) {
    complex_map += "(1,2) ";
  }
  const std::vector<std::pair<std::string, std::string>> samples{
      {"3\n-1\n1\n2\n1\n.5\n.25\n1\n0\n1\n1\n3\n", "format: rfdata, field: electric"},
      {"1 0 0\n0 0 0 0\n3 0 1\n0 2 0 0\n1 2 0 0\n2 2 0 0\n", "format: rfdata, field: magnetic"},
      {"1\n.5\n.25\n", "format: rfdata_series, period: 1"},
      {complex_map, "format: impact_3d, frequency: 1"},
      {"2 0 1\n2 0 1\n2 0 1\n1 2 3 4\n5 6 7 8\n", "field: electric"}};
  const std::array<std::string, 10> pieces{"", "\n", " ", "-", "0", "9", "e9", "/", ",", "x"};
  std::mt19937 random(5);
  std::array<int, 2> outcomes{};
  for (int trial = 0; trial < 300; ++trial) {
    auto [text, keys] = samples[random() % samples.size()];
    const std::size_t place = random() % text.size();
    const std::size_t length = random() % 3;
    text.replace(place, length, pieces.at(random() % pieces.size()));
    folder.write("f.ez", text);
    CAPTURE(text, keys);
    try {
      const Map map(folder, "file: f.ez, " + keys);
      const Vec3 point{0.1, 0.1, map.element->extent().end};
      CHECK(std::isfinite(norm(map.e(point)) + norm(map.b(point))));
      ++outcomes[0];
    } catch (const InputError&) {
      ++outcomes[1];
    }
  }
  CHECK(std::ranges::min(outcomes) > 30);
}

}  // namespace
}  // namespace hornbeam::maps_test
