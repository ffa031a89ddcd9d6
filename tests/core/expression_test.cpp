#include "core/expression.hpp"

#include "core/constants.hpp"
#include "core/spelling.hpp"
#include "core/units.hpp"
#include "support/catch.hpp"

namespace hornbeam {

TEST_CASE("quantities are converted to SI") {
  struct Case {
    const char* text;
    double value;
    Dimension dimension;
  };
  const std::vector<Case> cases{{"250 pC", 2.5e-10, dimension::charge},
                                {"1nC", 1e-9, dimension::charge},
                                {"6e", 6 * 1.602176634e-19, dimension::charge},
                                {"3 um", 3e-6, dimension::length},
                                {"3 \u00b5m", 3e-6, dimension::length},
                                {"3 \u03bcm", 3e-6, dimension::length},
                                {"0.5 mm*mrad", 5e-7, dimension::length},
                                {"0.5 mm mrad", 5e-7, dimension::length},
                                {"0.5 mm\u00B7mrad", 5e-7, dimension::length},
                                {"\u22123\u00A0microns", -3e-6, dimension::length},
                                {"3 m \u2013 1 m", 2, dimension::length},
                                {"1.5D-03 m + 2d0 mm", 3.5e-3, dimension::length},
                                {"2\u00D710⁻¹²", 2e-12, dimension::length},
                                {"511 keV/c²", 511e3, dimension::energy},
                                {"1deg", constants::pi / 180, dimension::angle},
                                {"-90 deg", -constants::pi / 2, dimension::angle},
                                {"2 keV/c", 2e3, dimension::energy},
                                {"511 keV/c^2", 511e3, dimension::energy},
                                {"9.1093837015e-31 kg", 510998.95, dimension::energy},
                                {"1.2e2 MV/m", 1.2e8, dimension::electric_field},
                                {"120 MV / m", 1.2e8, dimension::electric_field},
                                {"1.5 kG", 0.15, dimension::magnetic_field},
                                {"30 gauss/cm", 0.3, dimension::magnetic_gradient},
                                {"2 m^-1", 2, dimension::inverse_length},
                                {"0.25", 0.25, dimension::length},
                                {"5 %", 0.05, dimension::none},
                                {"1 m - 2 * (3 cm + 5 mm)", 0.93, dimension::length},
                                {"c / 2856 MHz / 2", 299792458 / 5712e6, dimension::length},
                                {"sqrt((3 mm)^2 + 16 mm^2)", 5e-3, dimension::length},
                                {"-2^2 + 2^3^2 + 2^-1", 508.5, dimension::none},
                                {"8 / 4 / 2 - 3 - 1", -3, dimension::none},
                                {"sin(30 deg) * 1 T", 0.5, dimension::magnetic_field},
                                {"2 * pi * 1 GHz * 0.25 ns", constants::pi / 2, dimension::angle}};
  for (const Case& entry : cases) {
    CAPTURE(entry.text);
    CHECK_THAT(parse_quantity(entry.text, entry.dimension, "--test"), WithinRel(entry.value, 1e-10));
  }
}

TEST_CASE("what is not a finite length is refused as one") {
  const std::vector<std::string> texts{"",
                                       "m",
                                       "1 s",
                                       "5 deg",
                                       "1 MM",
                                       "1 Mm",
                                       "1\u20133 m",
                                       "1 m + 1",
                                       "1 m / 1 m",
                                       "1,5 m",
                                       "1\u00A0500 m",
                                       "2\u00B75 m",
                                       "1D m",
                                       "1D999",
                                       "1 2",
                                       "(1 m",
                                       "1 m)",
                                       "nan",
                                       ".inf",
                                       "1e999",
                                       "1e308 km",
                                       "1 m / 0",
                                       "sqrt(-1)",
                                       "sqrt(1 m)",
                                       "sin(1 m)",
                                       "2^(1 m)",
                                       "0x10",
                                       "1 m^99999999999",
                                       std::string(500, '(')};
  for (const std::string& text : texts) {
    CAPTURE(text);
    CHECK_THROWS_AS(parse_quantity(text, dimension::length, "--test"), InputError);
  }
}

TEST_CASE("base units read back with scale one") {
  for (const Dimension& dimension :
       {dimension::magnetic_gradient, dimension::inverse_length, Dimension{-1, 2, 1, -3, 1, 1}}) {
    const auto unit = parse_unit(base_unit(dimension));
    REQUIRE(unit);
    CHECK(unit->scale == 1);
    CHECK(unit->dimension == dimension);
  }
  CHECK(format_quantity(2.5e-10, dimension::charge) == "250 pC");
  CHECK(format_quantity(0.9999999, dimension::length) == "1 m");
  CHECK(format_quantity(0, dimension::time) == "0 s");
}

TEST_CASE("a spelling is suggested only if it is near") {
  CHECK_THAT(suggest_spelling("raduis", {"length", "radius"}), ContainsSubstring("Did you mean 'radius'?"));
  CHECK_THAT(suggest_spelling("freq", {"file", "frequency"}), ContainsSubstring("Did you mean 'frequency'?"));
  CHECK(suggest_spelling("colour", {"length", "radius"}) == "Valid here: length, radius.");
}

}  // namespace hornbeam
