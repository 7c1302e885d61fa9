{-# OPTIONS --safe #-}

open import Prelude
import Compaction
import Crdt
import Crdt.Run
import Fixed.Reclaimable

-- A fixed replica is one that compacts before each effect. So over a whole execution it reads as
-- one that keeps its tombstones and has no quota.
module Compaction.Fixed (n : ℕ) (C : Crdt.Crdt n) (well-behaved : Crdt.Run.WellBehaved n C)
  (K : Compaction.Compactor n C) (faithful : Compaction.Faithful n C K)
  (R : Fixed.Reclaimable.Reclaimable n C) (quota : ℕ)
  (reclaim-drops : ∀ P l → Compaction.Compactor.Drops K P l (Fixed.Reclaimable.Reclaimable.reclaim R P l))
  (effect-acts : ∀ d st l {l′} → Crdt.Crdt.effect C d st l ≡ just l′ →
    Compaction.Compactor.act K d st l ≡ l′) where

open import Clock n
open import History n
open import History.Properties n using (member⇒∉own-past)
open import Execution n
open import Execution.Properties n
open import Stability n
open import Stability.Settled n
open Fixed.Reclaimable n C using (Ids)
open Fixed.Reclaimable.Reclaimable R using (reclaim; detached?)
open import Fixed n C R quota as Form using (OrSkip; skip; only; stableIn)
open import Fixed.Properties n C R quota using (effect⁻; plan⁻)
open Crdt.Crdt C
open import Crdt.Run n C
open Compaction.Compactor K
open Compaction.Compacting n C K
open import Compaction.Properties n C well-behaved K faithful

module F where
  open Crdt.Crdt Form.crdt public
  open Crdt.Run n Form.crdt public

withoutSkips : {A : Set} → List (OrSkip A) → List A
withoutSkips [] = []
withoutSkips (skip ∷ ds) = withoutSkips ds
withoutSkips (only d ∷ ds) = d ∷ withoutSkips ds

actUnlessSkip : OrSkip Delta → Stamp → State → State
actUnlessSkip skip _ l = l
actUnlessSkip (only d) = act d

-- A fixed replica with any way of dropping the stable tombstones, and effects that check nothing.
module Dropping (drop : Ids → State → State) (drops : ∀ P l → Drops P l (drop P l)) where
  tidy : Stamp → F.State → State
  tidy st (l , rows) = drop (stableIn (hear st rows)) l

  step : OrSkip Delta → Stamp → F.State → F.State
  step d st s = actUnlessSkip d st (tidy st s) , hear st (proj₂ s)

  steps : List (OrSkip Delta) → Stamp → F.State → F.State
  steps [] _ s = s
  steps (d ∷ ds) st = steps ds st ∘ step d st

  stateAfter : F.Bodies → History → F.State
  stateAfter body = foldr (λ m → steps (body m) (stamp m)) F.initial

  module _ {e m H} (p : m ∈ sent e) (t : Token m H) where
    tidy-compacts : ∀ l rows → Behind e H rows → Compacts (Settled e H) l (tidy (stamp m) (l , rows))
    tidy-compacts l rows behind = dropping (stableIn (hear (stamp m) rows))
      (stable⇒settled e (hear (stamp m) rows) (hear-behind {e = e} rows p t behind)) (drops _ l)

    steps-behind : ∀ ds s → Behind e H (proj₂ s) → Behind e H (proj₂ (steps ds (stamp m) s))
    steps-behind [] _ behind = behind
    steps-behind (d ∷ ds) s behind =
      steps-behind ds (step d (stamp m) s) (hear-behind {e = e} (proj₂ s) p t behind)

    steps-apply : ∀ ds s → Behind e H (proj₂ s) →
      Applies (Settled e H) (stamp m) (withoutSkips ds) (proj₁ s) (proj₁ (steps ds (stamp m) s))
    steps-apply [] _ _ = finished
    steps-apply (skip ∷ ds) s@(l , rows) behind = tidies (tidy-compacts l rows behind)
      (steps-apply ds (step skip (stamp m) s) (hear-behind {e = e} rows p t behind))
    steps-apply (only d ∷ ds) s@(l , rows) behind = tidies (tidy-compacts l rows behind)
      (acts (steps-apply ds (step (only d) (stamp m) s) (hear-behind {e = e} rows p t behind)))

  stays-behind : ∀ {e H} body → Reachable e H → Behind e H (proj₂ (stateAfter body H))
  stays-behind {H = []} _ h = rowsAfter-behind h
  stays-behind {e} {m ∷ H} body h@(reachable (t ∷ _) sub) q absent = steps-behind {e} (sub (here refl)) t
    (body m) (stateAfter body H) (stays-behind body (reachable-tail h)) q (absent ∘ there)

  evolves : ∀ {e H} body → Reachable e H → Evolves e (withoutSkips ∘ body) H (proj₁ (stateAfter body H))
  evolves {H = []} _ _ = started
  evolves {e} {m ∷ H} body h@(reachable (t ∷ _) sub) = applied (evolves body (reachable-tail h))
    (steps-apply {e} (sub (here refl)) t (body m) (stateAfter body H) (stays-behind body (reachable-tail h)))

module Reclaiming = Dropping reclaim reclaim-drops
open Reclaiming

effect≡step : ∀ d st s {s′} → F.effect d st s ≡ just s′ → step d st s ≡ s′
effect≡step skip _ _ refl = refl
effect≡step (only d) st s eq = let stepped , rows = effect⁻ (only d) st s eq in
  cong₂ _,_ (effect-acts d st _ (proj₂ (provided⁻ (detached? d st (tidy st s)) stepped))) (sym rows)

run≡stateAfter : ∀ body H {s} → F.run body H ≡ just s → stateAfter body H ≡ s
run≡stateAfter _ [] refl = refl
run≡stateAfter body (m ∷ H) eq = let _ , ran , last = >>=-just⁻ (F.run body H) eq in
  trans (cong (steps (body m) (stamp m)) (run≡stateAfter body H ran)) (all (body m) _ last)
  where
  all : ∀ ds s {s′} → F.effects ds (stamp m) s ≡ just s′ → steps ds (stamp m) s ≡ s′
  all [] _ refl = refl
  all (d ∷ ds) s eq = let _ , first , rest = >>=-just⁻ (F.effect d (stamp m) s) eq in
    trans (cong (steps ds (stamp m)) (effect≡step d (stamp m) s first)) (all ds _ rest)

module _ {e : Execution} {body : F.Bodies} (authored : F.Authored e body) where
  private
    prepared⇒writes : ∀ {m H ds} → m ∈ sent e → Token m H → ∀ s → Behind e H (proj₂ s) →
      F.Prepared (stamp m) s ds → ∃ λ os → Writes (Settled e H) (stamp m) (proj₁ s) os (withoutSkips ds)
    prepared⇒writes _ _ _ _ F.done = [] , finished
    prepared⇒writes {m} p t s@(l , rows) behind (F.next skip refl refl rest) =
      let os , writes = prepared⇒writes p t _ (hear-behind {e = e} rows p t behind) rest in
      os , tidies (tidy-compacts {e} p t l rows behind) writes
    prepared⇒writes {m} p t s@(l , rows) behind (F.next (only o) planned eq rest)
      with d , refl , made , _ ← plan⁻ o (stamp m) (tidy (stamp m) s) planned
      with refl ← effect≡step (only d) (stamp m) s eq =
      let os , writes = prepared⇒writes p t _ (hear-behind {e = e} rows p t behind) rest in
      o ∷ os , tidies (tidy-compacts {e} p t l rows behind) (prepares made writes)

  fixed⇒compacting : WrittenCompacting e (withoutSkips ∘ body)
  fixed⇒compacting {m} p with s , ran , prepared ← authored p with refl ← run≡stateAfter body (past m) ran =
    let h = past-reachable e p
        t = token (member⇒∉own-past (causal (upTo-reachable e p)) (here refl)) λ i → i
        os , writes = prepared⇒writes p t s (stays-behind body h) prepared
    in os , _ , evolves body h , writes

  -- The same messages are an execution of the type that keeps its tombstones.
  fixed⇒authored : Authored e (withoutSkips ∘ body)
  fixed⇒authored = compacting⇒authored fixed⇒compacting

  fixed-reads-alike : ∀ {H f} → Reachable e H → F.run body H ≡ just f →
    ∃ λ s → run (withoutSkips ∘ body) H ≡ just s × ∀ q → F.eval q f ≡ eval q s
  fixed-reads-alike {H} h ran with refl ← run≡stateAfter body H ran =
    let s , kept , reads , _ = compacted-reads-alike fixed⇒compacting h (evolves body h) in s , kept , reads
