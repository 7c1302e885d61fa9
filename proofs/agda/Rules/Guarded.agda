{-# OPTIONS --safe #-}

open import Prelude
import Crdt

-- A data type under a rule. An ordered operation is tried at its author, and refused if the rule
-- would not hold. A free one is checked only against the precondition, which is `allows`.
module Rules.Guarded (n : ℕ) (Inner : Crdt.Crdt n) {Rule : Crdt.Crdt.State Inner → Set}
  (rule? : ∀ s → Dec (Rule s)) (is-ordered : Crdt.Crdt.Op Inner → Bool)
  (allows : Crdt.Crdt.Op Inner → Crdt.Crdt.State Inner → Bool) where

open import Data.Bool.Properties using () renaming (_≟_ to _≟Bool_)
open import Clock n using (Stamp)
open import History n
open import Execution n
open import Rules.Order n
import Crdt.Run
import Rules
import Rules.Properties

private module I where
  open Crdt.Crdt Inner public
  open Crdt.Run n Inner public using (run; Property4)

guard : (ordered : Bool) → I.Delta → Stamp → I.State → Maybe (Bool × I.Delta)
guard false d _ _ = just (false , d)
guard true d st s = I.effect d st s >>= λ t → provided (rule? t) (just (true , d))

-- A delta says whether it is ordered.
crdt : Crdt.Crdt n
crdt = record
  { State = I.State ; Op = I.Op ; Delta = Bool × I.Delta ; Query = I.Query ; View = I.View ; _≈_ = I._≈_
  ; initial = I.initial
  ; prepare = λ o st s →
      provided (allows o s ≟Bool true) (I.prepare o st s >>= λ d → guard (is-ordered o) d st s)
  ; effect = I.effect ∘ proj₂ ; eval = I.eval
  ; ≈-isEquivalence = I.≈-isEquivalence ; effect-cong = I.effect-cong ∘ proj₂ ; eval-cong = I.eval-cong
  }

open Crdt.Crdt crdt using (prepare; effects; Prepared; done; next)
open Crdt.Run n crdt using (Bodies; run; Authored; Property4)
open Rules n crdt Rule

Ordered : Bodies → Message → Set
Ordered body m = Any (λ d → proj₁ d ≡ true) (body m)

FreeKeptAtAuthor : Set
FreeKeptAtAuthor = ∀ {o st s d t} → is-ordered o ≡ false → allows o s ≡ true →
  I.prepare o st s ≡ just d → I.effect d st s ≡ just t → Rule s → Rule t

-- The usual case: a free operation keeps the rule in any state at all.
FreeKeptAnywhere : Set
FreeKeptAnywhere = ∀ {o st s d} → is-ordered o ≡ false → I.prepare o st s ≡ just d →
  ∀ {t t′} → I.effect d st t ≡ just t′ → Rule t → Rule t′

prepared⁻ : ∀ o st s {flag d} → prepare o st s ≡ just (flag , d) →
  allows o s ≡ true × I.prepare o st s ≡ just d × is-ordered o ≡ flag ×
  (flag ≡ true → ∀ {t} → I.effect d st s ≡ just t → Rule t)
prepared⁻ o st s eq
  with allowed , eq₁ ← provided⁻ (allows o s ≟Bool true) eq
  with d , made , guarded ← >>=-just⁻ (I.prepare o st s) eq₁
  with is-ordered o
... | false with refl ← guarded = allowed , made , refl , λ ()
... | true with t , applied , eq₂ ← >>=-just⁻ (I.effect d st s) guarded
  with holds , refl ← provided⁻ (rule? t) eq₂ =
  allowed , made , refl , λ _ again → case trans (sym applied) again of λ { refl → holds }

private
  same-effects : ∀ ds st s → I.effects (map proj₂ ds) st s ≡ effects ds st s
  same-effects [] _ _ = refl
  same-effects ((_ , d) ∷ ds) st s = >>=-cong {a? = I.effect d st s} refl λ {t} _ → same-effects ds st t

  same-run : ∀ body H → I.run (map proj₂ ∘ body) H ≡ run body H
  same-run _ [] = refl
  same-run body (m ∷ H) = >>=-cong (same-run body H) λ {s} _ → same-effects (body m) (stamp m) s

  inner-prepared : ∀ {st s ds} → Prepared st s ds → I.Prepared st s (map proj₂ ds)
  inner-prepared done = I.done
  inner-prepared {st} {s} (next o made applied rest) =
    I.next o (proj₁ (proj₂ (prepared⁻ o st s made))) applied (inner-prepared rest)

  kept-by-prepared : FreeKeptAtAuthor → ∀ {st s ds t} → Prepared st s ds → effects ds st s ≡ just t → Rule s → Rule t
  kept-by-prepared _ done refl before = before
  kept-by-prepared free {st} {s} (next {s′ = s′} {flag , _} o made applied rest) eq before =
    kept-by-prepared free rest (trans (sym (>>=-just⁺ _ applied)) eq) (by-kind flag kind tried)
    where
    facts = prepared⁻ o st s made
    kind = proj₁ (proj₂ (proj₂ facts))
    tried = λ ordered → proj₂ (proj₂ (proj₂ facts)) ordered applied
    by-kind : ∀ flag → is-ordered o ≡ flag → (flag ≡ true → Rule s′) → Rule s′
    by-kind true _ holds = holds refl
    by-kind false is-free _ = free is-free (proj₁ facts) (proj₁ (proj₂ facts)) applied before

  kept-by-free : FreeKeptAnywhere → ∀ {st s ds t t′} → Prepared st s ds → ¬ Any (λ d → proj₁ d ≡ true) ds →
    effects ds st t ≡ just t′ → Rule t → Rule t′
  kept-by-free _ done _ refl before = before
  kept-by-free _ (next {d = true , _} _ _ _ _) all-free = ⊥-elim (all-free (here refl))
  kept-by-free free {st} {s} {t = t} (next {d = false , d} o made _ rest) all-free eq =
    let _ , inner , is-free , _ = prepared⁻ o st s made
        _ , applied , others = >>=-just⁻ (I.effect d st t) eq
    in kept-by-free free rest (all-free ∘ there) others ∘ free is-free inner applied

property4 : I.Property4 → Property4
property4 inner {e} {body} authored {a} {b} {H} p q apart h ta tb {s} {sa} {sb} ran ra rb =
  subst₂ I._≃_ (same-effects (body b) (stamp b) sa) (same-effects (body a) (stamp a) sb)
    (inner {e} {map proj₂ ∘ body}
      (λ {m} i → let t , before , made = authored i in t , trans (same-run body (past m)) before , inner-prepared made)
      p q apart h ta tb (trans (same-run body H) ran)
      (trans (same-effects (body a) (stamp a) s) ra) (trans (same-effects (body b) (stamp b) s) rb))

anywhere⇒at-author : FreeKeptAnywhere → FreeKeptAtAuthor
anywhere⇒at-author free is-free _ made = free is-free made

anywhere⇒together : FreeKeptAnywhere → ∀ {e body} → Authored e body → FreeKeptTogether e body (Ordered body)
anywhere⇒together free {_} {body} authored {_} {other} {H} is-free _ h _ _ _ after-other eq =
  let _ , _ , made = authored (genuine h (here refl))
      _ , ran , applied = >>=-just⁻ (run body (other ∷ H)) eq
  in kept-by-free free made is-free applied (after-other ran)

guard-keeps-rule : I.Property4 → (∀ {s t} → s I.≈ t → Rule s → Rule t) → Rule I.initial → FreeKeptAtAuthor →
  ∀ {e body} → Authored e body → FreeKeptTogether e body (Ordered body) → NeverConcurrent e (Ordered body) →
  HoldsEverywhere e body
guard-keeps-rule inner respects at-first free {e} {body} authored =
  Rules.Properties.rule-holds-everywhere n crdt (property4 inner) Rule respects {e} authored
    (λ m → any? (λ d → proj₁ d ≟Bool true) (body m)) at-first λ p before eq →
      let _ , ran , made = authored p in
      kept-by-prepared free made (trans (sym (>>=-just⁺ _ ran)) eq) (before ran)
