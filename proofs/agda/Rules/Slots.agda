{-# OPTIONS --safe #-}

open import Prelude
import Execution
import History
import Schedule
import Schedule.Round

-- With `follow`, a schedule gives the order. Each round keeps it, and a round that ends whole leaves
-- every member with every message, as the next one needs.
module Rules.Slots (n : ℕ) (before : Execution.Execution n) {k : ℕ}
  (schedule : Schedule.Schedule n (History.clock n (Execution.sent n before)) k)
  (level : Schedule.Round.Level n before schedule before) where

open import Clock n
open History n
open Execution n
open import Encoding n using (concurrent⇒independent)
open import History.Properties n using (_∈?_)
open Schedule.Round n before schedule
open import Rules.Order n

-- What `schedule!` checks of the slots in its `ordered` clause.
TotallyOrdered : List Stamp → Set
TotallyOrdered listed = ∀ {u v} → u ∈ listed → v ∈ listed → Covers v (idOf u) ⊎ Covers u (idOf v)

private
  still-level : ∀ {e} → InRound e → ∀ r → sent before ⊆ held e r
  still-level begun = level
  still-level (wrote {r = q} round _) r with r ≟Fin q
  ... | yes refl = there ∘ still-level round r
  ... | no _ = still-level round r
  still-level (received {r = q} round _ _) r with r ≟Fin q
  ... | yes refl = there ∘ still-level round r
  ... | no _ = still-level round r

  new-has-seen-old : ∀ {e m} → InRound e → m ∈ sent e → m ∉ sent before → sent before ⊆ past m
  new-has-seen-old begun p new = ⊥-elim (new p)
  new-has-seen-old (wrote round _) (here refl) _ = still-level round _
  new-has-seen-old (wrote round _) (there p) = new-has-seen-old round p
  new-has-seen-old (received round _ _) = new-has-seen-old round

round-keeps-order : ∀ {e listed} {Ordered : Message → Set} → TotallyOrdered listed → InRound e →
  (∀ {m} → m ∈ sent e → m ∉ sent before → Ordered m → stamp m ∈ listed) →
  NeverConcurrent before Ordered → NeverConcurrent e Ordered
round-keeps-order {e} total round is-listed never {a} {b} p q oa ob apart@(_ , a∉ , b∉)
  with a ∈? sent before | b ∈? sent before
... | yes i | yes j = never i j oa ob apart
... | yes i | no new = a∉ (new-has-seen-old round q new i)
... | no new | yes j = b∉ (new-has-seen-old round p new j)
... | no new | no new′ with total (is-listed p new oa) (is-listed q new′ ob)
...   | inj₁ seen = first-unseen (concurrent⇒independent e p q apart) seen
...   | inj₂ seen = second-unseen (concurrent⇒independent e p q apart) seen
