#pragma once

#include "core/parallel/communicator.hpp"

namespace hornbeam::cli {

/// MPI's world, from its start to its end.
class MpiRanks final : public Communicator {
 public:
  /// The ranks on a machine share its cores, unless `keeps_threads` or OMP_NUM_THREADS is set.
  explicit MpiRanks(bool keeps_threads);
  ~MpiRanks() override;

 private:
  struct Place {
    std::size_t rank;
    std::size_t size;
  };

  explicit MpiRanks(const Place& place) : Communicator(place.rank, place.size) {}
  static Place start();

  std::vector<std::int64_t> swap_numbers(const std::vector<std::int64_t>& numbers) override;
  void copy_to_each(std::span<const std::span<const std::byte>> from,
                    std::span<const std::span<std::byte>> into) override;
  void copy_to_all(std::span<const std::byte> from, const std::vector<std::int64_t>& sizes,
                   std::span<std::byte> into) override;
};

}  // namespace hornbeam::cli
