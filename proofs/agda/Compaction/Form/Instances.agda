{-# OPTIONS --safe #-}

open import Prelude

-- Safe forms that keep a state of the data type itself.
module Compaction.Form.Instances (n : ℕ) where

open import Data.Bool.Properties using () renaming (_≟_ to _≟Bool_)
open import Data.Maybe.Base using (fromMaybe)
open import Data.Maybe.Properties using (just-injective)
open import Clock n
open import Clock.Properties n using (holds-mono; ⊑-tick)
open import History n
open import Stability.Settled n using (Settled)
open import Compaction.Form n
import Compaction
import Compaction.Properties
import Crdt
import Crdt.Run
import Fixed.Reclaimable

-- Any data type, with a compaction that drops nothing.
module Whole (C : Crdt.Crdt n) where
  open Crdt.Crdt C
  open Crdt.Run n C using (run)

  form : Form C
  form = record
    { Kept = State ; empty = initial ; plan = prepare ; view = eval
    ; act = λ d st s → fromMaybe s (effect d st s)
    ; Drops = λ _ → _≡_ }

  open Form form

  private
    acts≡effects : ∀ ds st s {t} → effects ds st s ≡ just t → acts ds st s ≡ t
    acts≡effects [] _ _ refl = refl
    acts≡effects (d ∷ ds) st s eq with effect d st s
    ... | just s′ = acts≡effects ds st s′ eq

    unchanged : ∀ {Stable body H l s} → Evolves Stable body H l → run body H ≡ just s → l ≡ s
    unchanged started refl = refl
    unchanged (compacted _ before _ refl) = unchanged before
    unchanged {body = body} (delivered {H} m before) eq
      with s , ran , applied ← >>=-just⁻ (run body H) eq rewrite unchanged before ran =
      acts≡effects (body m) (stamp m) s applied

  safe : Safe
  safe _ _ {l = l} _ _ evolves ran = subst (Alike l) (unchanged evolves ran) (alike (λ _ → refl) λ _ _ → refl)

-- A data type whose dropping of tombstones is faithful, as that of the list and the LWW map is.
module Thinning (C : Crdt.Crdt n) (laws : Crdt.Run.WellBehaved n C)
  (K : Compaction.Compactor n C) (faithful : Compaction.Faithful n C K) where
  open Crdt.Crdt C
  open Fixed.Reclaimable n C using (Ids; ids)
  open Compaction.Properties n C laws K faithful using (authored⇒abreast; abreast-eval; abreast-prepare)
  private
    module K where
      open Compaction.Compactor K public
      open Compaction.Compacting n C K public

  asIds : (Id → Bool) → Ids
  asIds stable = ids λ i → stable i ≟Bool true

  form : Form C
  form = record
    { Kept = State ; empty = initial ; plan = prepare ; view = eval ; act = K.act ; Drops = K.Drops ∘ asIds }

  open Form form

  private
    applies : ∀ {P} ds st l → K.Applies P st ds l (acts ds st l)
    applies [] _ _ = K.finished
    applies (_ ∷ ds) st _ = K.acts (applies ds st _)

    as-compacting : ∀ e {body H l} → Evolves (SeenByRest e) body H l → K.Evolves e body H l
    as-compacting _ started = K.started
    as-compacting e {body} (delivered m before) = K.applied (as-compacting e before) (applies (body m) (stamp m) _)
    as-compacting e {H = H} (compacted stable before seen drops) =
      K.compacted (as-compacting e before) (K.dropping (asIds stable) settled drops)
      where
      settled : ∀ {i} → stable i ≡ true → Settled e H i
      settled {i} is-stable {m} p absent = holds-mono i (⊑-tick {clock (past m)} (author m)) (seen is-stable p absent)

  safe : Safe
  safe e body {l = l} authored h evolves ran =
    let _ , ran′ , level = authored⇒abreast {e} {body} authored h (as-compacting e evolves) in
    subst (Alike l) (just-injective (trans (sym ran′) ran))
      (alike (λ q → abreast-eval q level) λ o st → abreast-prepare o st level)
