#pragma once

/// @file
/// All of fracdeal but the Trilinos adapters, which are in fracdeal/trilinos/.

#include <fracdeal/simulation/simulation.h>
#include <fracdeal/solvers/nonlinear_stepper.h>
#include <fracdeal/solvers/precondition_two_sided.h>
#include <fracdeal/solvers/solver_automatic.h>
#include <fracdeal/solvers/solver_direct.h>
#include <fracdeal/solvers/solver_low_rank.h>
#include <fracdeal/solvers/time_refinement.h>
#include <fracdeal/solvers/time_stepper.h>
#include <fracdeal/space/assembler.h>
#include <fracdeal/system/all_at_once_operator.h>
#include <fracdeal/system/right_hand_side.h>
#include <fracdeal/time/mittag_leffler.h>
#include <fracdeal/time/time_operator.h>
