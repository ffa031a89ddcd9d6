#pragma once

#include <vector>

#include "io/text/table_header.hpp"

namespace hornbeam {

/// Throws InputError for a caption that lists columns or gives a unit that the header's `labels` lack, since
/// passing over it could misread the file. Without a header there are no labels.
void check_remark(const TextTable& table, const Caption& remark, const std::vector<ColumnLabel>& labels,
                  const NameTest& is_known);

}  // namespace hornbeam
