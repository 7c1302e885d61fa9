{-# OPTIONS --safe #-}

open import Prelude
import Crdt

-- One value of a data type for each key. A message may mix operations on any of them.
module Types.Keyed (n : ℕ) {Key : Set} (_≟_ : DecidableEquality Key) (Value : Crdt.Crdt n) where

open import History n using (stamp; past)
open Crdt n using (Agree; agree)
import Crdt.Run
import Crdt.Properties

private
  module V where
    open Crdt.Crdt Value public
    open Crdt.Run n Value public using (run; Authored; Property3; Property4; WellBehaved; module WellBehaved)
    open Crdt.Properties n Value public using (≈-refl; ≈-sym; ≈-trans; ≃⇒defined)

  Table : Set
  Table = Key → V.State

  _≈_ : Table → Table → Set
  s ≈ t = ∀ k → s k V.≈ t k

  set : Key → Table → V.State → Table
  set j s v k = if does (j ≟ k) then v else s k

  effect : Key × V.Delta → _ → Table → Maybe Table
  effect (j , d) st s = mapMaybe (set j s) (V.effect d st (s j))

  effect-cong : ∀ d st {s t s′} → s ≈ t → effect d st s ≡ just s′ → Agree _≈_ (just s′) (effect d st t)
  effect-cong (j , d) st {s} {t} p eq
    with v , applied , refl ← mapMaybe-just⁻ (V.effect d st (s j)) eq
    with V.effect d st (t j) | V.effect-cong d st (p j) applied
  ... | just w | agree p′ = agree each
    where
    each : set j s v ≈ set j t w
    each k with does (j ≟ k)
    ... | true = p′
    ... | false = p k

crdt : Crdt.Crdt n
crdt = record
  { State = Table ; Op = Key × V.Op ; Delta = Key × V.Delta ; Query = Key × V.Query ; View = V.View
  ; _≈_ = _≈_
  ; initial = λ _ → V.initial
  ; prepare = λ (k , o) st s → mapMaybe (k ,_) (V.prepare o st (s k))
  ; effect = effect
  ; eval = λ (k , q) s → V.eval q (s k)
  ; ≈-isEquivalence = record
      { refl = λ _ → V.≈-refl ; sym = λ p → V.≈-sym ∘ p ; trans = λ p q k → V.≈-trans (p k) (q k) }
  ; effect-cong = effect-cong
  ; eval-cong = λ (k , q) p → V.eval-cong q (p k)
  }

open Crdt.Crdt crdt using (Delta; effects; Prepared; done; next; Arises; at-start; by-effect)
open Crdt.Run n crdt using (run; Authored; Property3; Property4; WellBehaved)

under : Key → List Delta → List V.Delta
under _ [] = []
under k ((j , d) ∷ ds) = if does (j ≟ k) then d ∷ under k ds else under k ds

private
  effects-split : ∀ k ds st {s t} → effects ds st s ≡ just t → V.effects (under k ds) st (s k) ≡ just (t k)
  effects-split _ [] _ refl = refl
  effects-split k ((j , d) ∷ ds) st {s} eq with V.effect d st (s j) in applied
  ... | just _ with j ≟ k | effects-split k ds st eq
  ...   | yes refl | rest = trans (>>=-just⁺ _ applied) rest
  ...   | no _ | rest = rest

  effects-join : ∀ ds st s → (∀ k → ∃ λ v → V.effects (under k ds) st (s k) ≡ just v) →
    ∃ λ t → effects ds st s ≡ just t
  effects-join [] _ _ _ = _ , refl
  effects-join ((j , d) ∷ ds) st s each =
    let v , applied = first (each j)
        t , eq = effects-join ds st (set j s v) λ k → rest v applied k (each k)
    in t , trans (>>=-just⁺ (effects ds st) (cong (mapMaybe (set j s)) applied)) eq
    where
    Applies : Key → List Delta → Table → Set
    Applies k ds s = ∃ λ v → V.effects (under k ds) st (s k) ≡ just v

    first : Applies j ((j , d) ∷ ds) s → ∃ λ v → V.effect d st (s j) ≡ just v
    first with j ≟ j
    ... | no differ = ⊥-elim (differ refl)
    ... | yes _ = λ (_ , eq) → let v , applied , _ = >>=-just⁻ (V.effect d st (s j)) eq in v , applied

    rest : ∀ v → V.effect d st (s j) ≡ just v → ∀ k → Applies k ((j , d) ∷ ds) s → Applies k ds (set j s v)
    rest _ applied k with j ≟ k
    ... | no _ = λ p → p
    ... | yes refl = λ (w , eq) → w , trans (sym (>>=-just⁺ _ applied)) eq

  prepared-split : ∀ k {st s ds} → Prepared st s ds → V.Prepared st (s k) (under k ds)
  prepared-split _ done = V.done
  prepared-split k {st} {s} (next (j , o) made applied rest)
    with d , made′ , refl ← mapMaybe-just⁻ (V.prepare o st (s j)) made
    with _ , applied′ , refl ← mapMaybe-just⁻ (V.effect d st (s j)) applied
    with j ≟ k | prepared-split k rest
  ... | yes refl | others = V.next o made′ applied′ others
  ... | no _ | others = others

  arises-split : ∀ k {s} → Arises s → V.Arises (s k)
  arises-split _ at-start = V.at-start
  arises-split k (by-effect {s} (j , d) st a eq)
    with _ , applied , refl ← mapMaybe-just⁻ (V.effect d st (s j)) eq with does (j ≟ k)
  ... | true = V.by-effect d st (arises-split j a) applied
  ... | false = arises-split k a

-- Each key's value runs as if alone, on its share of each message.
run-split : ∀ k body H {s} → run body H ≡ just s → V.run (under k ∘ body) H ≡ just (s k)
run-split _ _ [] refl = refl
run-split k body (m ∷ H) eq = let _ , ran , applied = >>=-just⁻ (run body H) eq in
  trans (>>=-just⁺ _ (run-split k body H ran)) (effects-split k (body m) (stamp m) applied)

authored-split : ∀ k {e body} → Authored e body → V.Authored e (under k ∘ body)
authored-split k {body = body} authored {m} i = let _ , before , prepared = authored i in
  _ , run-split k body (past m) before , prepared-split k prepared

private
  property3 : V.Property3 → Property3
  property3 inner (k , o) st {s} a eq with _ , made , refl ← mapMaybe-just⁻ (V.prepare o st (s k)) eq =
    _ , cong (mapMaybe (set k s)) (proj₂ (inner o st (arises-split k a) made))

  property4 : V.Property4 → Property4
  property4 inner {e} {body} authored {a} {b} {H} p q apart h ta tb {_} {sa} {sb} ran ra rb =
    let _ , ab = effects-join (body b) (stamp b) sa λ k → let _ , _ , eq , _ = V.≃⇒defined (each k) in _ , eq
        _ , ba = effects-join (body a) (stamp a) sb λ k → let _ , _ , _ , eq , _ = V.≃⇒defined (each k) in _ , eq
    in subst₂ (Agree _≈_) (sym ab) (sym ba) (agree λ k → related
      (subst₂ V._≃_ (effects-split k (body b) (stamp b) ab) (effects-split k (body a) (stamp a) ba) (each k)))
    where
    each : ∀ k → V.effects (under k (body b)) (stamp b) (sa k) V.≃ V.effects (under k (body a)) (stamp a) (sb k)
    each k = inner {e} {under k ∘ body} (authored-split k {e} {body} authored)
      p q apart h ta tb (run-split k body H ran)
      (effects-split k (body a) (stamp a) ra) (effects-split k (body b) (stamp b) rb)

    related : ∀ {v w} → just v V.≃ just w → v V.≈ w
    related (agree same) = same

well-behaved : V.WellBehaved → WellBehaved
well-behaved laws = record
  { property3 = property3 (V.WellBehaved.property3 laws)
  ; property4 = property4 (V.WellBehaved.property4 laws)
  }
