#include "io/particles/openpmd_records.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "beam/particle_limit.hpp"
#include "io/hdf5/child_reader.hpp"

namespace hornbeam::openpmd {
namespace {

std::optional<double> size_of_component(const hdf5::Node& node) {
  return node.is_group() ? node.number_attribute("shape")
                         : std::optional(static_cast<double>(node.element_count()));
}

std::size_t count_particles(const hdf5::Node& group) {
  std::optional<double> count = group.number_attribute("numParticles");
  for (const char* name : {"position/x", "position/y", "position/z"}) {
    if (const auto node = count ? std::nullopt : group.find(name)) {
      count = size_of_component(*node);
    }
  }
  if (!count) {
    throw hdf5::Error("the particles have no positions that could be counted");
  }
  if (!(*count >= 0 && *count < 0x1p53) || *count != std::floor(*count)) {
    throw hdf5::Error(fmt::format("numParticles is {}", *count));
  }
  return static_cast<std::size_t>(*count);
}

}  // namespace

Records::Records(const hdf5::Node& group)
    : group_(group), count_(count_particles(group)), share_{0, std::min<std::size_t>(count_, 1)} {}

Records::Records(const hdf5::Node& group, const SourceLocation& where, const Communicator& ranks)
    : Records(group) {
  // A damaged count must show before any constant is repeated that often.
  for (const char* name :
       {"position/x", "position/y", "position/z", "momentum/x", "momentum/y", "momentum/z"}) {
    if (!find_sized(name)) {
      throw hdf5::Error(fmt::format("{} is missing", name),
                        "Give a whole file, with positions and momenta in x, y and z.");
    }
  }
  constexpr std::size_t numbers_per_particle = 10;
  share_ = ranks.share_of(count_);
  allow_child_numbers(share_.size() * numbers_per_particle);  // or that limit would pass for the machine's
  check_particle_count(static_cast<double>(count_), where, ranks);
}

std::optional<std::vector<double>> Records::component(const std::string& record, const std::string& axis,
                                                      double unit) const {
  const auto node = find_sized(record + axis);
  if (!node) {
    return std::nullopt;
  }
  allow_child_numbers(count());
  auto values = node->is_group() ? std::vector(count(), node->attribute<double>("value", 1).front())
                                 : node->read_part<double>(share_.first, count());
  const double scale = node->number_attribute("unitSI").value_or(1) / unit;
  std::ranges::for_each(values, [scale](double& value) { value *= scale; });
  undo_weighting(record, values);
  return values;
}

/// By ED-PIC's rule, a macroparticle's value is the particle's times weighting ^ weightingPower.
void Records::undo_weighting(const std::string& record, std::vector<double>& values) const {
  const hdf5::Node node = group_.open(record);
  if (record.starts_with("weight") || node.number_attribute("macroWeighted").value_or(0) == 0) {
    return;
  }
  const double power = node.attribute<double>("weightingPower", 1).front();
  if (power == 0) {
    return;
  }
  const auto weighting = component("weighting");
  if (!weighting || !std::ranges::all_of(*weighting, [](double count) { return count > 0; })) {
    throw hdf5::Error(
        record + " is that of whole macroparticles, but their weighting is missing or not positive",
        "Give every particle a weighting above zero.");
  }
  std::ranges::transform(values, *weighting, values.begin(),
                         [power](double value, double count) { return value / std::pow(count, power); });
}

std::vector<double> Records::coordinate(const std::string& record, const std::string& axis,
                                        double unit) const {
  auto values = component(record, axis, unit);
  if (!values) {
    throw hdf5::Error(record + axis + " is missing");
  }
  if (const auto offset = component(record + "Offset", axis, unit)) {
    std::ranges::transform(*values, *offset, values->begin(), std::plus());
  }
  return std::move(*values);
}

Vec3Array Records::vectors(const std::string& record, double unit) const {
  return {coordinate(record, "/x", unit), coordinate(record, "/y", unit), coordinate(record, "/z", unit)};
}

std::vector<std::int64_t> Records::ids() const {
  const auto node = find_sized("id");
  return node && !node->is_group() ? node->read_part<std::int64_t>(share_.first, count())
                                   : std::vector<std::int64_t>();
}

UnitPowers Records::unit_powers(const std::string& record, const std::string& axis) const {
  for (const std::string& name : {record, record + axis}) {
    if (const auto node = group_.find(name); node && node->has_attribute("unitDimension")) {
      const auto powers = node->attribute<double>("unitDimension", 7);
      return {powers[0], powers[1], powers[2], powers[3]};
    }
  }
  return {};
}

std::optional<hdf5::Node> Records::find_sized(const std::string& name) const {
  auto node = group_.find(name);
  if (const auto size = node ? size_of_component(*node) : std::nullopt;
      size && *size != static_cast<double>(count_)) {
    throw hdf5::Error(fmt::format(
        "{} has {} values, but {} is {}", name, *size,
        group_.has_attribute("numParticles") ? "numParticles" : "the number of positions", count_));
  }
  return node;
}

}  // namespace hornbeam::openpmd
