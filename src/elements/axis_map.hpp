#pragma once

#include <memory>

#include "elements/axial_field.hpp"

namespace hornbeam {

/// The field that a real or complex `table` of two or more rows gives. See AxialField for `order`, and
/// AxisProfile for `is_exact`.
std::shared_ptr<const Element> make_axis_map(const AxisTable& table, FieldKind kind,
                                             const Oscillation& oscillation, int order, bool is_exact);

}  // namespace hornbeam
