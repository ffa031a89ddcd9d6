#include "deck/beam_spin.hpp"

#include <fmt/format.h>

#include "beam/species.hpp"

namespace hornbeam {
namespace {

Vec3 read_spin_vector(const Value& value) {
  if (value.node.kind != Node::Kind::list || value.node.children.size() != 3) {
    value.fail("this is not a list of three numbers", "Write, for example, [0, 0, 1], or none.");
  }
  const std::vector<Value> items = value.items();
  const auto part = [&](std::size_t axis) { return items[axis].quantity({dimension::none}).value; };
  const Vec3 spin{part(0), part(1), part(2)};
  if (!(norm(spin) <= longest_spin)) {
    value.fail(fmt::format("its length is {:.4g}, which is more than 1", norm(spin)),
               "The length is the degree of polarisation: write [0, 0, 0.9] for 90 % along z.");
  }
  return spin;
}

std::string lack_of_anomaly(const Species& species) {
  return fmt::format("the species '{}' has no known magnetic anomaly", species.name);
}

/// Why a file's spins cannot be tracked; empty if they can.
std::string fault_of_spins(const Bunch& bunch, Communicator& ranks) {
  if (!anomaly_of(bunch.species)) {
    return lack_of_anomaly(bunch.species) + "; give it as the beam's 'anomaly'";
  }
  std::string fault;
  for (std::size_t i = 0; i < bunch.size() && fault.empty(); ++i) {
    if (const double length = norm(bunch.spin.get(i)); !(length <= longest_spin)) {
      fault =
          fmt::format("that of particle {} has the length {:.4g}, and the most is 1", bunch.id[i], length);
    }
  }
  return ranks.first_text(fault);
}

}  // namespace

void read_spin(const Section& beam, Bunch& bunch, Communicator& ranks, std::vector<std::string>& notices) {
  if (beam.has("anomaly")) {
    bunch.species.anomaly = beam.number("anomaly");
  }
  if (!beam.has("spin")) {
    if (const std::string fault = bunch.has_spin ? fault_of_spins(bunch, ranks) : ""; !fault.empty()) {
      notices.push_back("the spins are not tracked, as " + fault);
      bunch.has_spin = false;
    }
  } else if (const Value value = beam["spin"];
             value.node.kind == Node::Kind::scalar && value.text() == "none") {
    bunch.has_spin = false;
  } else {
    const Vec3 spin = read_spin_vector(value);
    if (!anomaly_of(bunch.species)) {
      value.fail(lack_of_anomaly(bunch.species), "Give G = (g - 2) / 2 as the beam's 'anomaly'.");
    }
    bunch.has_spin = true;
    bunch.spin = {std::vector(bunch.size(), spin.x), std::vector(bunch.size(), spin.y),
                  std::vector(bunch.size(), spin.z)};
  }
  if (!bunch.has_spin) {
    bunch.spin = {};
  }
}

}  // namespace hornbeam
