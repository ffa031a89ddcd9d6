#pragma once

#include <string_view>
#include <utility>
#include <vector>

#include "elements/element_type.hpp"

// Shorthands for the rows of parameter tables.
namespace hornbeam {

inline Parameter required_quantity(std::string_view name, std::string_view description, Dimension dimension,
                                   Range range = Range::any) {
  return {.name = name, .description = description, .dimensions = {dimension}, .range = range};
}

inline Parameter optional_quantity(std::string_view name, std::string_view description, Dimension dimension,
                                   Range range = Range::any, ParameterValue fallback = {}) {
  return {.name = name,
          .description = description,
          .dimensions = {dimension},
          .presence = Presence::optional,
          .fallback = std::move(fallback),
          .range = range};
}

inline Parameter optional_integer(std::string_view name, std::string_view description, Range range,
                                  ParameterValue fallback = {}) {
  Parameter row = optional_quantity(name, description, dimension::none, range, std::move(fallback));
  row.kind = ParameterKind::integer;
  return row;
}

inline Parameter optional_flag(std::string_view name, std::string_view description,
                               ParameterValue fallback = {}) {
  return {.name = name,
          .description = description,
          .kind = ParameterKind::flag,
          .presence = Presence::optional,
          .fallback = std::move(fallback)};
}

/// A resolved deck has such a key only if it was given.
inline Parameter choice_without_default(std::string_view name, std::string_view description,
                                        std::vector<std::string_view> choices) {
  return {.name = name,
          .description = description,
          .kind = ParameterKind::choice,
          .presence = Presence::optional,
          .choices = std::move(choices)};
}

inline Parameter phase_parameter() {
  return optional_quantity("phase", "the field goes as cos(2 pi frequency t + phase)", dimension::angle,
                           Range::any, 0.0);
}

/// The amplitude of a cavity, which the deck may leave to phasing.
inline Parameter peak_parameter(std::string_view description) {
  return optional_quantity("peak", description, dimension::electric_field);
}

inline double required_peak(const ParameterValues& values) {
  if (!values.has("peak")) {
    throw ParameterError("peak", "the key 'peak' is missing",
                         "Add 'peak': the amplitude of Ez, or 'energy_gain' to have it found.");
  }
  return values.get("peak");
}

inline Parameter map_file_parameter() {
  return {.name = "file",
          .description = "a table, or a GDF, T7 or FieldMesh file; see [maps](lattices.md#field-maps)",
          .kind = ParameterKind::map_file};
}

inline Parameter map_columns_parameter() {
  return {.name = "columns",
          .description = "which columns to read, if their names do not say",
          .kind = ParameterKind::map_columns,
          .presence = Presence::optional};
}

}  // namespace hornbeam
