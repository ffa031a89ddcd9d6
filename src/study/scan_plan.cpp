#include "study/scan_plan.hpp"

#include <fmt/format.h>
#include <fnmatch.h>

#include <algorithm>
#include <boost/crc.hpp>
#include <cmath>
#include <numbers>
#include <utility>

#include "beam/sampler.hpp"
#include "core/units.hpp"
#include "deck/section.hpp"
#include "study/deck_values.hpp"
#include "study/option_words.hpp"
#include "study/study.hpp"

namespace hornbeam::study {
namespace {

constexpr const char* axis_forms = "Write KEY=FROM:TO:COUNT or KEY=VALUE,VALUE,...";
constexpr const char* error_forms =
    "Write KEY=SIGMA, KEY=gaussian:SIGMA:CUT or KEY=uniform:LIMIT, with sizes such as 0.1mm or 2%.";

[[noreturn]] void refuse_point_count(double count) {
  throw InputError({}, fmt::format("{:.0f} points are too many", count),
                   fmt::format("A scan may have {}. Use coarser grids or fewer samples.", most_points));
}

std::vector<Quantity> range_values(const std::vector<std::string>& parts, const ValueOrigin& origin) {
  if (parts.size() != 3) {
    origin.fail("a range has three parts", axis_forms);
  }
  const Quantity from = evaluate(parts[0], Scope(), origin);
  const Quantity to = evaluate(parts[1], Scope(), origin);
  const Quantity count = evaluate(parts[2], Scope(), origin);
  if (count.has_unit || count.value < 2 || count.value != std::round(count.value)) {
    origin.fail(fmt::format("'{:.80}' is not a count of two or more", parts[2]),
                "A range is FROM:TO:COUNT, with both ends included.");
  }
  if (count.value > most_points) {
    refuse_point_count(count.value);
  }
  const auto unit = common_unit({from, to}, origin);
  const double noise = 1e-14 * std::abs(to.value - from.value);
  std::vector<Quantity> values;
  for (int i = 0; i < static_cast<int>(count.value); ++i) {
    const double value = std::lerp(from.value, to.value, i / (count.value - 1));
    values.push_back({i > 0 && std::abs(value) < noise ? 0 : without_rounding_noise(value),
                      unit.value_or(dimension::none), unit.has_value()});
  }
  return values;
}

RandomError parse_error(const std::string& text, const ValueOrigin& origin) {
  std::vector<std::string> parts = split_values(text, ':');
  if (parts.size() == 1) {
    parts.insert(parts.begin(), "gaussian");
  }
  const bool is_uniform = parts[0] == "uniform";
  if ((!is_uniform && parts[0] != "gaussian") || parts.size() > (is_uniform ? 2 : 3)) {
    origin.fail(fmt::format("'{:.80}' is not a random error", text), error_forms);
  }
  const Quantity size = evaluate(parts[1], Scope(), origin);
  const Quantity cut = parts.size() > 2 ? evaluate(parts[2], Scope(), origin) : Quantity{HUGE_VAL};
  if (size.value < 0 || cut.value < 0.01 || cut.has_unit) {
    origin.fail(fmt::format("'{:.80}' is out of range", text),
                "Give a size of zero or more, and a cut in sigmas of 0.01 or more.");
  }
  return {origin.key, size, parts[1].ends_with('%'),
          is_uniform ? Profile::uniform(-1, 1) : Profile::gaussian(0, 1, -cut.value, cut.value)};
}

/// The keys that `pattern` gives with each element's name in place of the part that holds a *.
std::vector<std::string> matching_keys(const std::string& pattern, const std::vector<std::string>& elements) {
  const auto leaf = std::min({pattern.rfind(".offset."), pattern.rfind(".rotation."), pattern.rfind('.')});
  std::vector<std::string> keys;
  for (const std::string& name : elements) {
    if (fnmatch(pattern.substr(0, leaf).c_str(), ("lattice." + name).c_str(), 0) == 0) {
      keys.push_back("lattice." + name + pattern.substr(std::min(leaf, pattern.size())));
    }
  }
  return keys;
}

}  // namespace

ScanPlan::ScanPlan(ScanRequest request) : request_(std::move(request)), size_(request_.samples) {
  if (request_.varied.empty() && request_.errors.empty()) {
    throw InputError({}, "there is nothing to scan",
                     "Give --vary, as in beam.charge=50pC:250pC:5, or --error, as in beam.charge=2%.");
  }
  if (size_ > most_points) {
    refuse_point_count(static_cast<double>(size_));
  }
  for (const std::string& word : request_.varied) {
    add_axis(word);
  }
  for (const std::string& word : request_.errors) {
    add_errors(word);
  }
}

void ScanPlan::add_axis(const std::string& word) {
  const auto [origin, text] = split_word(word, "--vary", axis_forms);
  refuse_repeated_key(axes_, origin);
  const bool takes_no_unit = is_variable_without_unit(request_.deck, origin.key);
  ScanAxis axis{origin.key, {}};
  std::vector<Quantity> quantities;
  const auto add = [&](const std::string& written, const Quantity& value) {
    const double number = without_rounding_noise(value.value);
    axis.values.push_back({takes_no_unit && value.has_unit ? fmt::format("{}", number) : written, number});
    quantities.push_back(value);
  };
  const std::vector<std::string> listed = split_values(text, ',');
  if (const auto parts = split_values(text, ':'); listed.size() == 1 && parts.size() > 1) {
    for (const Quantity& value : range_values(parts, origin)) {
      add(exact_text(value.value, value.dimension), value);
    }
  } else {
    for (const std::string& written : listed) {
      if (written.empty() || split_values(written, ':').size() > 1) {
        origin.fail(fmt::format("'{:.80}' has an empty value, or mixes a list and a range", text),
                    axis_forms);
      }
      if (const auto value = as_quantity(written)) {
        add(written, *value);
      } else {
        axis.values.push_back({written, std::nullopt});
      }
    }
  }
  if (const auto unit = common_unit(quantities, origin); unit && takes_no_unit) {
    notices_.push_back(unitless_notice(request_.deck, axis.key, "values", *unit));
  }
  size_ *= axis.values.size();
  if (size_ > most_points) {
    refuse_point_count(static_cast<double>(size_));
  }
  axes_.push_back(std::move(axis));
}

void ScanPlan::add_errors(const std::string& word) {
  auto [origin, text] = split_word(word, "--error", error_forms);
  RandomError error = parse_error(text, origin);
  std::vector<std::string> keys{origin.key};
  if (origin.key.find('*') != std::string::npos) {
    read_any_point([&](std::size_t point) {
      keys = matching_keys(error.key, element_names(request_.deck, grid_overrides(point)));
    });
  }
  if (keys.empty()) {
    origin.fail("this matches no element",
                "Write lattice.NAME.KEY, with * for any part of the name. hornbeam check lists the names.");
  }
  if (error.size.has_unit && !error.is_relative && is_variable_without_unit(request_.deck, error.key)) {
    notices_.push_back(unitless_notice(request_.deck, error.key, "errors", error.size.dimension));
  }
  for (const std::string& key : keys) {
    origin.key = error.key = key;
    refuse_repeated_key(errors_, origin);
    errors_.push_back(error);
  }
}

void ScanPlan::read_any_point(const std::function<void(std::size_t)>& read) const {
  constexpr std::size_t most_tries = 16;
  std::string first_fault;
  for (std::size_t i = 0; i < std::min(size_, most_tries); ++i) {
    // Steps of the golden ratio fall in with no axis of the grid.
    const double share = std::fmod(static_cast<double>(i) * std::numbers::phi, 1);
    try {
      return read(size_ <= most_tries ? i : static_cast<std::size_t>(share * static_cast<double>(size_)));
    } catch (const InputError& error) {
      first_fault = i == 0 ? without_option(error.what()) : first_fault;
    }
  }
  throw InputError({}, first_fault, "");
}

const AxisValue& ScanPlan::value(std::size_t point, std::size_t axis) const {
  std::size_t index = point / request_.samples;
  for (std::size_t later = axis + 1; later < axes_.size(); ++later) {
    index /= axes_[later].values.size();
  }
  return axes_[axis].values[index % axes_[axis].values.size()];
}

std::vector<std::string> ScanPlan::grid_overrides(std::size_t point) const {
  std::vector<std::string> words = request_.overrides;
  for (std::size_t axis = 0; axis < axes_.size(); ++axis) {
    words.push_back(axes_[axis].key + "=" + value(point, axis).text);
  }
  return words;
}

double ScanPlan::draw(std::size_t point, const RandomError& error) const {
  boost::crc_32_type key_checksum;
  key_checksum.process_bytes(error.key.data(), error.key.size());
  const std::uint64_t stream = std::uint64_t{request_.seed} << 32U | key_checksum.checksum();
  return error.shape.quantile(Sampler(Sampling::random, 1, stream).coordinate(sample(point), 0));
}

}  // namespace hornbeam::study
