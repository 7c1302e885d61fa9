{-# OPTIONS --safe #-}

open import Prelude
import Execution
import History
import Membership.Stamps

-- In any execution, the program of Membership.Stamps decides the notions about which
-- Membership.Properties is proved.
module Membership.Stamps.Properties (n : ℕ) (is-founder : Fin n → Bool)
  (bodyOf : History.Message n → Membership.Stamps.Body n is-founder)
  {e H} (h : Execution.Reachable n e H) where

open import Data.Bool.Base using (T; _∨_)
open import Data.Nat.Properties using (m≤n⇒m<n∨m≡n)
open import Relation.Nullary using (Reflects; ofʸ; ofⁿ; proof)
open import Relation.Nullary.Implication using (_→-reflects_)
open import Relation.Nullary.Negation using (¬-reflects)
open import Relation.Nullary.Product using (_×-reflects_)
open import Relation.Nullary.Sum using (_⊎-reflects_)
open import Clock n using (Replica; covers?; holds?)
open History n
open Execution n using (sent; genuine)
open import Execution.Properties n using (past-reachable)
open import Encoding n using (covers⇔seen; holds⇔member)
open Membership.Stamps n is-founder

entryOf : Message → Entry
entryOf m = entry (stamp m) (bodyOf m)

Welcomes Retires : Message → Replica → Set
Welcomes m q = T (welcomes q (entryOf m))
Retires m q = T (retires q (entryOf m))

open import Membership n (T ∘ is-founder) Welcomes Retires
open At (map entryOf H)

private
  variable
    A B : Set
    b : Bool
    m z : Message

  truth : ∀ b → Reflects (T b) b
  truth true = ofʸ tt
  truth false = ofⁿ λ ()

  by-way-of : (A → B) → (B → A) → Reflects A b → Reflects B b
  by-way-of forth _ (ofʸ a) = ofʸ (forth a)
  by-way-of _ back (ofⁿ ¬a) = ofⁿ (¬a ∘ back)

  some-of : ∀ {P : Message → Set} {p} ms → (∀ {m} → m ∈ ms → Reflects (P m) (p (entryOf m))) →
    Reflects (∃ λ m → m ∈ ms × P m) (some p (map entryOf ms))
  some-of [] _ = ofⁿ λ ()
  some-of (_ ∷ ms) each = by-way-of
    (λ { (inj₁ p) → _ , here refl , p ; (inj₂ (_ , i , p)) → _ , there i , p })
    (λ { (_ , here refl , p) → inj₁ p ; (_ , there i , p) → inj₂ (_ , i , p) })
    (each (here refl) ⊎-reflects some-of ms (each ∘ there))

  every-of : ∀ {P : Message → Set} {p} ms → (∀ {m} → m ∈ ms → Reflects (P m) (p (entryOf m))) →
    Reflects (∀ {m} → m ∈ ms → P m) (every p (map entryOf ms))
  every-of [] _ = ofʸ λ ()
  every-of {P} (x ∷ ms) each = by-way-of {B = ∀ {m} → m ∈ x ∷ ms → P m}
    (λ { (p , _) (here refl) → p ; (_ , rest) (there i) → rest i })
    (λ all → all (here refl) , λ {_} i → all (there i))
    (each (here refl) ×-reflects every-of ms (each ∘ there))

  anyone-of : ∀ {k} {P : Fin k → Set} {p} → (∀ q → Reflects (P q) (p q)) → Reflects (∃ P) (anyone p)
  anyone-of {zero} _ = ofⁿ λ ()
  anyone-of {suc _} each = by-way-of
    (λ { (inj₁ p) → zero , p ; (inj₂ (q , p)) → suc q , p })
    (λ { (zero , p) → inj₁ p ; (suc q , p) → inj₂ (q , p) })
    (each zero ⊎-reflects anyone-of (each ∘ suc))

  seen : m ∈ H → z ∈ H → Reflects (m ∈ upTo z) (sees (entryOf z) (entryOf m))
  seen {m} {z} i j = let same = covers⇔seen e (genuine h i) (genuine h j) in
    by-way-of (to same) (from same) (proof (covers? (stamp z) (id m)))

  written-by : ∀ m q → Reflects (author m ≡ q) (is-by q (entryOf m))
  written-by m q = proof (author m ≟Fin q)

retiring-decides : ∀ q → Reflects (Retiring H q) (retiring q)
retiring-decides _ = some-of H λ _ → truth _

remains-decides : ∀ q → Reflects (Remains H q) (remains q)
remains-decides q = (truth _ ⊎-reflects some-of H λ _ → truth _) ×-reflects ¬-reflects (retiring-decides q)

silent-decides : ∀ q → Reflects (Silent H q) (silent q)
silent-decides q = every-of H λ {m} _ → ¬-reflects (written-by m q)

shows-decides : ∀ q → m ∈ H → Reflects (Shows H q m) (shows q (entryOf m))
shows-decides {m} q i = by-way-of
  {A = (∃ λ z → z ∈ H × author z ≡ q × m ∈ upTo z)
     ⊎ Silent H q × ¬ T (is-founder q) × (∀ {j} → j ∈ H → Welcomes j q → m ∈ upTo j)}
  (λ { (inj₁ (_ , j , own , has)) → by-message j own has
     ; (inj₂ (none , newcomer , all)) → by-joins none newcomer all })
  (λ { (by-message j own has) → inj₁ (_ , j , own , has)
     ; (by-joins none newcomer all) → inj₂ (none , newcomer , all) })
  (some-of H (λ {z} j → written-by z q ×-reflects seen i j) ⊎-reflects
    (silent-decides q ×-reflects (¬-reflects (truth (is-founder q)) ×-reflects
      every-of H λ {z} j → truth (welcomes q (entryOf z)) →-reflects seen i j)))

heard-decides : ∀ q y → Reflects (Heard H q y) (heard q y)
heard-decides q y = every-of H λ {o} i → truth (retires y (entryOf o)) →-reflects shows-decides q i

acknowledged-decides : ∀ q y → Reflects (Acknowledged H q y) (acknowledged q y)
acknowledged-decides q y =
  heard-decides q y ×-reflects every-of H λ {m} i → written-by m y →-reflects shows-decides q i

can-vouch-decides : ∀ q y → Reflects (CanVouch H q y) (can-vouch q y)
can-vouch-decides q y = remains-decides q ×-reflects
  ¬-reflects (silent-decides q ×-reflects
    some-of H λ {o} i → truth (retires y (entryOf o)) ×-reflects shows-decides q i)

module _ {Gone : Replica → Set} {gone} (gone-decides : ∀ q → Reflects (Gone q) (gone q)) where
  open Given gone

  module _ (depth : ℕ) where
    open Decide depth H Gone

    pending-decides : ∀ y → Reflects (Pending y) (pending y)
    pending-decides y = retiring-decides y ×-reflects ¬-reflects (gone-decides y)

    waits-decides : ∀ k y → Reflects (Waits k y) (waits k y)
    waits-decides zero y = by-way-of
      (λ (is-pending , _ , stays , lags) → unacknowledged is-pending stays lags)
      (λ { (unacknowledged is-pending stays lags) → is-pending , _ , stays , lags })
      (pending-decides y ×-reflects anyone-of λ q → remains-decides q ×-reflects ¬-reflects (acknowledged-decides q y))
    waits-decides (suc k) y = by-way-of
      (λ (is-pending , _ , next , unheard) → held-back is-pending next unheard)
      (λ { (held-back is-pending next unheard) → is-pending , _ , next , unheard })
      (pending-decides y ×-reflects anyone-of λ z → waits-decides k z ×-reflects ¬-reflects (heard-decides z y))

    private
      within : ∀ d y → Reflects (∃ λ k → k ≤ d × Waits k y) (waits-within d y)
      within zero y = by-way-of (λ w → 0 , z≤n , w) (λ { (_ , z≤n , w) → w }) (waits-decides 0 y)
      within (suc d) y = by-way-of
        (λ { (inj₁ (k , le , w)) → k , ≤-trans le (n≤1+n d) , w ; (inj₂ w) → suc d , ≤-refl , w })
        (λ (k , le , w) → case m≤n⇒m<n∨m≡n le of λ
          { (inj₁ less) → inj₁ (k , ≤-pred less , w) ; (inj₂ eq) → inj₂ (subst (λ j → Waits j y) eq w) })
        (within d y ⊎-reflects waits-decides (suc d) y)

    final-decides : ∀ y → Reflects (Final y) (final depth y)
    final-decides y = by-way-of
      (λ (is-pending , free) → is-pending , λ {k} le w → free (k , le , w))
      (λ (is-pending , free) → is-pending , λ (_ , le , w) → free le w)
      (pending-decides y ×-reflects ¬-reflects (within depth y))

  -- A node that takes only what `turn` lets it take heeds the rule, and takes nothing of the retired.
  taken⇒heeds : ∀ {r inbox} → inbox ⊆ sent e → m ∈ sent e → author m ≢ r → Heeds e r H →
    turn (map entryOf inbox) (entryOf m) ≡ taken → Heeds e r (m ∷ H) × ¬ Gone (author m)
  taken⇒heeds {m} {r} {inbox} genuine-inbox p another heeds =
    decided (gone-decides (author m)) (retiring-decides (author m) →-reflects some-of inbox vouching)
    where
    Vouches : Message → Set
    Vouches w = m ∈ past w × CanVouch H (author w) (author m)
    vouching : ∀ {w} → w ∈ inbox → Reflects (Vouches w) (vouches (entryOf w) (entryOf m))
    vouching {w} i = let same = holds⇔member (past-reachable e (genuine-inbox i)) p in
      by-way-of (to same) (from same) (proof (holds? (clock (past w)) (id m)))
      ×-reflects can-vouch-decides (author w) (author m)
    decided : ∀ {x y} → Reflects (Gone (author m)) x →
      Reflects (Retiring H (author m) → ∃ λ w → w ∈ inbox × Vouches w) y →
      (if x then shut-out else if y then taken else waits-for-voucher) ≡ taken → Heeds e r (m ∷ H) × ¬ Gone (author m)
    decided (ofⁿ stays) (ofʸ vouched) _ =
      takes another (λ leaving → let w , i , word = vouched leaving in inj₂ (w , genuine-inbox i , word)) heeds , stays
