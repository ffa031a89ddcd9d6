#pragma once

#include <filesystem>
#include <string_view>

#include "beam/statistics.hpp"
#include "hornbeam/core/vec3_array.hpp"
#include "io/output_file.hpp"

// CSV files whose numbers read back to the same bits. Failures throw RunError.
namespace hornbeam {

/// One row of statistics for each time or position.
class StatisticsTable {
 public:
  StatisticsTable(const std::filesystem::path& path, std::string_view first_column);

  void add_row(double label, const Statistics& statistics);
  void commit() { output_.commit(); }

 private:
  TextOutput output_;
};

void write_field_table(const std::filesystem::path& path, const Vec3Array& electric,
                       const Vec3Array& magnetic);

}  // namespace hornbeam
