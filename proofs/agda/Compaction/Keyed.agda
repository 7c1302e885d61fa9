{-# OPTIONS --safe #-}

open import Prelude
import Compaction.Form
import Crdt

-- A table of values that each compact by themselves.
module Compaction.Keyed (n : ℕ) {Key : Set} (_≟_ : DecidableEquality Key) {Value : Crdt.Crdt n}
  (F : Compaction.Form.Form n Value) where

open import History n using (stamp)
open import Types.Keyed n _≟_ Value using (crdt; under; run-split; authored-split)
open Compaction.Form n
private module V = Form F

form : Form crdt
form = record
  { Kept = Key → V.Kept
  ; empty = λ _ → V.empty
  ; plan = λ (k , o) st l → mapMaybe (k ,_) (V.plan o st (l k))
  ; act = λ (j , d) st l k → if does (j ≟ k) then V.act d st (l k) else l k
  ; view = λ (k , q) l → V.view q (l k)
  ; Drops = λ stable l l′ → ∀ k → V.Drops stable (l k) (l′ k)
  }

open Form form

private
  acts-split : ∀ k ds st l → V.acts (under k ds) st (l k) ≡ acts ds st l k
  acts-split _ [] _ _ = refl
  acts-split k ((j , d) ∷ ds) st l with does (j ≟ k) | acts-split k ds st (act (j , d) st l)
  ... | true | rest = rest
  ... | false | rest = rest

  evolves-split : ∀ k {Stable body H l} → Evolves Stable body H l → V.Evolves Stable (under k ∘ body) H (l k)
  evolves-split _ started = V.started
  evolves-split k (compacted stable before sound drops) = V.compacted stable (evolves-split k before) sound (drops k)
  evolves-split k {body = body} (delivered {l = l} m before) =
    subst (V.Evolves _ _ _) (acts-split k (body m) (stamp m) l) (V.delivered m (evolves-split k before))

safe : V.Safe → Safe
safe inner e body {H} {l} {s} authored h evolves ran = alike
  (λ (k , q) → V.Alike.same-reads (each k) q)
  λ (k , o) st → cong (mapMaybe (k ,_)) (V.Alike.same-plans (each k) o st)
  where
  each : ∀ k → V.Alike (l k) (s k)
  each k = inner e (under k ∘ body) (authored-split k {e} {body} authored) h (evolves-split k evolves)
    (run-split k body H ran)
