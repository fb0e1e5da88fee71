# %% [markdown]
# # 6. From a shape to a part
#
# **Aims.** State a part by shapes, find the lightest one that holds a stress limit and can be made, and verify it.
#
# A hook is to be cut from 8 mm steel plate. It hangs on two bolts, and a pin pulls its foot down. Units are
# millimetres, newtons and tonnes. A shape from CAD would be `uv.Surface("plate.stl")`.

# %%
import tempfile

import unvartop_fenicsx as uv

import trimesh

plate = uv.Box((0, 0), (120, 100)) - uv.Box((50, 50), (121, 101))
bolts, pin = uv.Ball((12, 88), 5) | uv.Ball((38, 88), 5), uv.Ball((105, 30), 6)
rings = uv.Ball((12, 88), 9) | uv.Ball((38, 88), 9) | uv.Ball((105, 30), 11)
hook = uv.compliance(
    uv.Grid.around(plate, cell=2),
    uv.Elastic(young=210e3, poisson=0.3, density=7.85e-9),
    space=plate,
    void=bolts | pin,
    solid=rings,
    thickness=8,
    supports=[uv.Support(bolts)],
    loads=[uv.Bearing(pin, (0, -3000))],
)
uv.plot(hook)

# %% [markdown]
# Analyse the whole plate first. It tells whether the set-up is what you meant, and what the material can do at best.

# %%
whole = uv.analyze(hook)
print(f"{1e6 * whole.mass:.0f} g, and {whole.cases[0].max_stress:.0f} MPa at {whole.cases[0].max_stress_at}")

# %% [markdown]
# ## The lightest part that holds
#
# The objective is the mass, with a constraint on the stress. The workshop wants no member thinner than 5 mm. The run
# takes material away until the stress reaches its limit.

# %%
limit, folder = 220, tempfile.TemporaryDirectory()
goal, making = uv.Goal(best="mass", max_stress=limit, steps=6), uv.Making(min_member=5)
run = uv.run(hook, goal, f"{folder.name}/hook", making=making, name="hook")
assert run.part.verified and run.part.cases[0].max_stress <= limit and run.part.mass < 0.7 * whole.mass

# %% [markdown]
# The update steers by the grid's stress, which misses some of each peak. So the run *verified* the part: it solved the
# exported outline on a mesh that fits it. Where that found too much stress, it corrected the grid's and went on.

# %%
uv.plot(run, "stress")

# %% [markdown]
# ## Verify what you hand over
#
# The file is what the workshop gets, so check the file. It should be one closed body, of the mass that was reported,
# with no member under 5 mm.

# %%
stl = trimesh.load(run.path / "design.stl")
print(f"{stl.body_count} body of {1e6 * 7.85e-9 * stl.volume:.0f} g; the run said {1e6 * run.part.mass:.0f} g")
assert stl.is_watertight and stl.body_count == 1 and abs(stl.volume / run.part.volume - 1) < 0.01
assert run.breaches["min_member 5"] < 0.01

# %% [markdown]
# Last, *verify* the file: fill its outline with a mesh of quadratic triangles that fits it, and solve that under the
# same loads. Do this again whenever you change the part in CAD. Read the buckling factor too: the hook would buckle in
# its plane at that multiple of its load.

# %%
exported = uv.Surface(run.path / "design.stl")
part = uv.analyze(hook, exported, verify=True)
(case,) = part.cases
print(f"{case.max_stress:.0f} MPa, and a buckling factor of {case.buckling:.0f}")
assert part.verified and case.max_stress <= 1.05 * limit and case.buckling > 2

# %% [markdown]
# ## Exercises
#
# 1. How far are the grid's figures from the verified ones?
# 2. How does the stiffest design of the same mass fare?
# 3. The plate could be 10 mm thick. What force would then give the same stress?
#
# ## Answers
#
# **1.** Analyse the same file without `verify`. The displacement is nearly the same. The peak stress may agree too,
# but you cannot rely on that: a peak depends on details of the edge that are smaller than a cell.

# %%
(usual,), (on_the_grid,) = part.cases, uv.analyze(hook, exported).cases
print(f"stress {on_the_grid.max_stress:.0f} MPa on the grid, and {usual.max_stress:.0f} MPa verified")
assert abs(on_the_grid.max_displacement / usual.max_displacement - 1) < 0.03

# %% [markdown]
# **2.** It sags less. But nothing makes it spare the plate's sharp inner corner, and its stress is over the limit.

# %%
*_, stiffest = uv.optimize(hook, uv.Goal(mass=run.part.mass, steps=4), making=making)
(other,) = uv.analyze(hook, stiffest).cases
assert other.max_stress > limit
uv.plot(
    stiffest, title=f"{other.max_stress:.0f} MPa and {other.max_displacement:.2f} mm, not {usual.max_displacement:.2f}"
)

# %% [markdown]
# **3.** No solve is needed. The problem is linear, so stress goes as the force over the thickness.

# %%
print(f"{3000 * 10 / 8:.0f} N")
folder.cleanup()
