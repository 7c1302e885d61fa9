{-# OPTIONS --safe #-}

open import Prelude
import Clock

-- The ledger of one author's additions. A removal goes by its stamp alone, and not by its marks.
module Types.NestedCounter.Account (n : ℕ) (who : Clock.Replica n) where

open import Data.Nat.Properties using (≰⇒>)
open import Bag using (filter-swap)
open import Clock n
open import Removable n using (Event; update; removal)
open import Removable.Ledger n using (Ledger)
open import Types.NestedCounter n
open import Types.NestedCounter.Survivors n

seenBy : Stamp → ℕ
seenBy st = lookup (after st) who

enter : Event Addition Mark → Stamp → Account → Account
enter (removal _) st g = account (last g) (beyond (seenBy st) (survivors g))
enter (update d) st g with sender st ≟Fin who
... | yes _ = account (numberOf st) ((numberOf st , d) ∷ survivors g)
... | no _ = g

Heads : ℕ → Survivors → Set
Heads _ [] = ⊤
Heads k ((j , _) ∷ _) = j ≡ k

Sound : Account → Set
Sound g = Chain (survivors g) × Heads (last g) (survivors g)

-- An addition starts from a mark that no concurrent removal can pass: one as late as the last
-- addition, or as the message before its own.
Valid : Event Addition Mark → Stamp → Account → Set
Valid (update d) st g = sender st ≡ who × Continues (numberOf st) d (survivors g) ×
  (last g ≤ number (before d) ⊎ seq (idOf st) ≤ number (before d))
Valid (removal m?) st g =
  numberIn m? ≤ seenBy st × numberIn m? ≤ last g × Marks (seenBy st) m? (survivors g)

enter-own : ∀ d st g → sender st ≡ who →
  enter (update d) st g ≡ account (numberOf st) ((numberOf st , d) ∷ survivors g)
enter-own _ st _ own with sender st ≟Fin who
... | yes _ = refl
... | no other = ⊥-elim (other own)

private
  not-seen : ∀ a b → sender a ≡ who → ¬ Covers b (idOf a) → seenBy b < numberOf a
  not-seen _ _ refl = ≰⇒>

  removal-spares : ∀ a b → ¬ Covers b (idOf a) → ∀ d m? g →
    enter (removal m?) b (enter (update d) a g) ≡ enter (update d) a (enter (removal m?) b g)
  removal-spares a b apart d _ g with sender a ≟Fin who
  ... | no _ = refl
  ... | yes own = cong (account _) (beyond-keeps d (survivors g) (not-seen a b own apart))

  enter-swap : ∀ {a b} → Independent a b → ∀ x y g → enter y b (enter x a g) ≡ enter x a (enter y b g)
  enter-swap {a} {b} _ (removal _) (removal _) g = cong (account (last g))
    (filter-swap (λ x → seenBy a <? proj₁ x) (λ x → seenBy b <? proj₁ x) (survivors g))
  enter-swap {a} {b} apart (update d) (removal m?) = removal-spares a b (first-unseen apart) d m?
  enter-swap {a} {b} apart (removal m?) (update d) = sym ∘ removal-spares b a (second-unseen apart) d m?
  enter-swap {a} {b} apart (update _) (update _) _ with sender a ≟Fin who | sender b ≟Fin who
  ... | yes p | yes q = ⊥-elim (senders-differ apart (trans p (sym q)))
  ... | yes _ | no _ = refl
  ... | no _ | yes _ = refl
  ... | no _ | no _ = refl

  heads-beyond : ∀ c k xs → Chain xs → Heads k xs → Heads k (beyond c xs)
  heads-beyond _ _ [] _ _ = tt
  heads-beyond c k ((j , d) ∷ xs) chain heads with beyond-cases c j d xs chain
  ... | inj₁ (_ , eq) = subst (Heads k) (sym eq) tt
  ... | inj₂ (_ , eq) = subst (Heads k) (sym eq) heads

  sound-stays : ∀ x st g → Valid x st g → Sound g → Sound (enter x st g)
  sound-stays (removal _) st g _ (chain , heads) =
    chain-beyond (seenBy st) (survivors g) chain , heads-beyond (seenBy st) _ (survivors g) chain heads
  sound-stays (update d) st g (own , continues , _) (chain , _) rewrite enter-own d st g own =
    (continues , chain) , refl

  valid-stays : ∀ {a b} → Independent a b → ∀ x y g → Sound g →
    Valid x a g → Valid y b g → Valid y b (enter x a g)
  valid-stays apart (update _) (update _) _ _ (p , _) (q , _) =
    ⊥-elim (senders-differ apart (trans p (sym q)))
  valid-stays {a} _ (removal _) (removal _) g (chain , _) _ (covered , made , marks) =
    covered , made , marks-beyond (seenBy a) (survivors g) chain marks
  valid-stays {a} {b} apart (removal _) (update _) g (chain , _) _ (own , continues , late) =
    own , continues-beyond (survivors g) chain (not-seen b a own (second-unseen apart)) continues , late
  valid-stays {a} {b} apart (update d) (removal m?) g _ (own , _ , late) (covered , made , marks)
    rewrite enter-own d a g own =
    covered , ≤-trans earlier′ (n≤1+n _) ,
    unseen new (case late of λ { (inj₁ p) → ≤-trans made p ; (inj₂ p) → ≤-trans earlier′ p }) marks
    where
    new = not-seen a b own (first-unseen apart)
    earlier′ : numberIn m? ≤ seq (idOf a)
    earlier′ = ≤-trans covered (≤-pred new)

  seen-stays : ∀ x a b g → Covers b (idOf a) → last g ≤ seenBy b → last (enter x a g) ≤ seenBy b
  seen-stays (removal _) _ _ _ _ old = old
  seen-stays (update _) a _ _ covers old with sender a ≟Fin who
  ... | yes refl = covers
  ... | no _ = old

ledger : Ledger (Event Addition Mark) Account
ledger = record
  { blank = account 0 [] ; enter = enter ; enter-swap = enter-swap
  ; Sound = Sound ; Valid = Valid
  ; sound-blank = tt , tt ; sound-stays = sound-stays ; valid-stays = valid-stays
  ; Seen = λ st g → last g ≤ seenBy st ; seen-blank = λ _ → z≤n ; seen-stays = seen-stays
  }
