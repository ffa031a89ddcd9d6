#include "io/result_tables.hpp"

#include <fmt/core.h>

#include <array>
#include <charconv>
#include <initializer_list>
#include <string>

namespace hornbeam {
namespace {

void append_row(std::string& text, std::initializer_list<double> numbers) {
  std::array<char, 32> digits{};
  for (const double number : numbers) {
    // Adding zero turns -0 into 0.
    text.append(digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), number + 0.0).ptr);
    text += ',';
  }
  text.back() = '\n';
}

}  // namespace

StatisticsTable::StatisticsTable(const std::filesystem::path& path, std::string_view first_column)
    : output_(path) {
  output_.write(
      fmt::format("{},n_alive,charge,mean_t,mean_x,mean_y,mean_z,mean_kinetic_energy,"
                  "sigma_t,sigma_x,sigma_y,sigma_z,sigma_energy,norm_emit_x,norm_emit_y\n",
                  first_column));
}

void StatisticsTable::add_row(double label, const Statistics& statistics) {
  const Vec3& mean = statistics.mean_position;
  const Vec3& sigma = statistics.sigma_position;
  std::string row = fmt::format("{},{},", label, statistics.n_alive);
  append_row(row, {statistics.charge, statistics.mean_t, mean.x, mean.y, mean.z,
                   statistics.mean_kinetic_energy, statistics.sigma_t, sigma.x, sigma.y, sigma.z,
                   statistics.sigma_energy, statistics.norm_emit_x, statistics.norm_emit_y});
  output_.write(row);
}

void write_field_table(const std::filesystem::path& path, const Vec3Array& electric,
                       const Vec3Array& magnetic) {
  constexpr std::size_t piece_bytes = 1U << 20U;
  TextOutput output(path);
  std::string text = "Ex,Ey,Ez,Bx,By,Bz\n";
  for (std::size_t i = 0; i < electric.size(); ++i) {
    append_row(text,
               {electric.x[i], electric.y[i], electric.z[i], magnetic.x[i], magnetic.y[i], magnetic.z[i]});
    if (text.size() >= piece_bytes) {
      output.write(text);
      text.clear();
    }
  }
  output.write(text);
  output.commit();
}

}  // namespace hornbeam
