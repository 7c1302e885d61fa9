{-# OPTIONS --safe #-}

open import Prelude

-- The nested types do not commute on all states and deltas, only on honest ones. So each is set
-- beside a ledger: a plain account of the updates that no removal has seen, whose entries always
-- commute. The state is a function of the ledger, as long as each event is valid for that.
module Removable.Ledger (n : ℕ) where

open import Data.Vec.Base using (tabulate)
open import Data.Vec.Properties using (lookup∘tabulate; tabulate-cong)
open import Clock n
open import Removable n

record Ledger (Event Book : Set) : Set₁ where
  field
    blank : Book
    enter : Event → Stamp → Book → Book
    enter-swap : ∀ {a b} → Independent a b → ∀ x y g →
      enter y b (enter x a g) ≡ enter x a (enter y b g)

    Sound : Book → Set
    Valid : Event → Stamp → Book → Set
    sound-blank : Sound blank
    sound-stays : ∀ x st g → Valid x st g → Sound g → Sound (enter x st g)
    valid-stays : ∀ {a b} → Independent a b → ∀ x y g → Sound g →
      Valid x a g → Valid y b g → Valid y b (enter x a g)

    -- The stamp covers all that is in the book, as it does at its author.
    Seen : Stamp → Book → Set
    seen-blank : ∀ st → Seen st blank
    seen-stays : ∀ x a b g → Covers b (idOf a) → Seen b g → Seen b (enter x a g)

record Accounted (R : Removable) : Set₁ where
  open Removable R
  field
    Book : Set
    ledger : Ledger (Event Delta Removal) Book
    shown : Book → State
  open Ledger ledger public
  field
    vacant⇒initial : ∀ s → vacant s ≡ true → s ≡ initial
    initial-vacant : vacant initial ≡ true
    remove-initial : ∀ r st → remove r st initial ≡ initial

    shown-blank : shown blank ≡ initial
    shown-enter : ∀ x st g → Sound g → Valid x st g → happen x st (shown g) ≡ shown (enter x st g)
    update-valid : ∀ o st g → Sound g → Seen st g → Valid (update (plan o st (shown g))) st g
    removal-valid : ∀ st g → Sound g → Seen st g →
      Valid (removal (mapMaybe planRemoval (keep (shown g)))) st g

-- A row of books. An event is passed on to some of them.
module Row {k : ℕ} {Outer Inner Book : Set} (ledgerAt : Fin k → Ledger Inner Book)
  (route : Outer → Stamp → Fin k → Maybe Inner) where

  private module At (i : Fin k) = Ledger (ledgerAt i)

  enterAt : Fin k → Maybe Inner → Stamp → Book → Book
  enterAt _ nothing _ g = g
  enterAt i (just x) = At.enter i x

  ValidAt : Fin k → Maybe Inner → Stamp → Book → Set
  ValidAt _ nothing _ _ = ⊤
  ValidAt i (just x) = At.Valid i x

  enterRow : Outer → Stamp → Vec Book k → Vec Book k
  enterRow x st gs = tabulate λ i → enterAt i (route x st i) st (lookup gs i)

  lookup-enter : ∀ x st gs i → lookup (enterRow x st gs) i ≡ enterAt i (route x st i) st (lookup gs i)
  lookup-enter _ _ _ = lookup∘tabulate _

  private
    entered : (P : Book → Set) → ∀ x st gs i →
      P (enterAt i (route x st i) st (lookup gs i)) → P (lookup (enterRow x st gs) i)
    entered P x st gs i = subst P (sym (lookup-enter x st gs i))

    swap-at : ∀ {a b} → Independent a b → ∀ i x y g →
      enterAt i y b (enterAt i x a g) ≡ enterAt i x a (enterAt i y b g)
    swap-at _ _ nothing _ _ = refl
    swap-at _ _ (just _) nothing _ = refl
    swap-at apart i (just x) (just y) = At.enter-swap i apart x y

    sound-at : ∀ i x st g → ValidAt i x st g → At.Sound i g → At.Sound i (enterAt i x st g)
    sound-at _ nothing _ _ _ ok = ok
    sound-at i (just x) = At.sound-stays i x

    valid-at : ∀ {a b} → Independent a b → ∀ i x y g → At.Sound i g →
      ValidAt i x a g → ValidAt i y b g → ValidAt i y b (enterAt i x a g)
    valid-at _ _ nothing _ _ _ _ valid = valid
    valid-at _ _ (just _) nothing _ _ _ _ = tt
    valid-at apart i (just x) (just y) = At.valid-stays i apart x y

    seen-at : ∀ i x a b g → Covers b (idOf a) → At.Seen i b g → At.Seen i b (enterAt i x a g)
    seen-at _ nothing _ _ _ _ seen = seen
    seen-at i (just x) = At.seen-stays i x

  row : Ledger Outer (Vec Book k)
  row = record
    { blank = tabulate At.blank
    ; enter = enterRow
    ; enter-swap = λ {a} {b} apart x y gs → tabulate-cong λ i →
        trans (cong (enterAt i (route y b i) b) (lookup-enter x a gs i))
          (trans (swap-at apart i (route x a i) (route y b i) _)
            (cong (enterAt i (route x a i) a) (sym (lookup-enter y b gs i))))
    ; Sound = λ gs → ∀ i → At.Sound i (lookup gs i)
    ; Valid = λ x st gs → ∀ i → ValidAt i (route x st i) st (lookup gs i)
    ; sound-blank = λ i → subst (At.Sound i) (sym (lookup∘tabulate At.blank i)) (At.sound-blank i)
    ; sound-stays = λ x st gs valid ok i →
        entered (At.Sound i) x st gs i (sound-at i (route x st i) st _ (valid i) (ok i))
    ; valid-stays = λ {a} {b} apart x y gs ok vx vy i → entered (ValidAt i (route y b i) b) x a gs i
        (valid-at apart i (route x a i) (route y b i) _ (ok i) (vx i) (vy i))
    ; Seen = λ st gs → ∀ i → At.Seen i st (lookup gs i)
    ; seen-blank = λ st i →
        subst (At.Seen i st) (sym (lookup∘tabulate At.blank i)) (At.seen-blank i st)
    ; seen-stays = λ x a b gs covers seen i →
        entered (At.Seen i b) x a gs i (seen-at i (route x a i) a b _ covers (seen i))
    }
