#pragma once

#include "core/simd_config.hpp"
