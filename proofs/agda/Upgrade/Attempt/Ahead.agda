{-# OPTIONS --safe #-}

open import Prelude

-- How the attempt that the receiver of a message holds can differ from the one that its author held.
module Upgrade.Attempt.Ahead (n : ℕ) where

open import Clock n using (Id; Stamp; Covers; covers?; idOf)
open import Lamport n using (_≺_; ≺-irrefl; ≺-trans; ≺-split; module Greatest)
open import Upgrade.Attempt n
open import Upgrade.Attempt.Properties n using (unseen-is-spared)
open Greatest rank using (offer; greater-cases; greater-new; greater-held)

private variable
  st : Stamp
  Ended : Id → Set
  a b : Attempt
  own held : Maybe Attempt

NotAbove : Maybe Attempt → Attempt → Set
NotAbove nothing _ = ⊤
NotAbove (just a) b = ¬ rank b ≺ rank a

-- The author's attempt comes first. `Ended` says which attempts a concurrent message may have called off.
data Ahead (st : Stamp) (Ended : Id → Set) : Maybe Attempt → Maybe Attempt → Set where
  same : Ahead st Ended own own
  ended : Ended (source a) → Ahead st Ended (just a) (just (endedIf true a))
  rival : ¬ Covers st (source b) → NotAbove own b → Ahead st Ended own (just b)

ahead⇒not-above : Ahead st Ended own (just b) → NotAbove own b
ahead⇒not-above same = ≺-irrefl
ahead⇒not-above (ended _) = ≺-irrefl
ahead⇒not-above (rival _ below) = below

private
  rival-offer : ∀ x → ¬ Covers st (source x) → ∀ own held → Ahead st Ended own held → Ahead st Ended own (offer x held)
  rival-offer _ unseen _ nothing same = rival unseen tt
  rival-offer {st} {Ended} x unseen own (just b) ahead with greater-cases x b
  ... | inj₂ (_ , eq) = subst (Ahead st Ended own ∘ just) (sym eq) ahead
  ... | inj₁ (wins , eq) = subst (Ahead st Ended own ∘ just) (sym eq)
    (rival unseen (higher own (ahead⇒not-above ahead)))
    where
    higher : ∀ own → NotAbove own b → NotAbove own x
    higher nothing _ = tt
    higher (just _) below = below ∘ ≺-trans wins

  rival-end : ∀ ends → Ahead st (λ _ → ⊤) own (just b) → Ahead st (λ _ → ⊤) own (just (endedIf ends b))
  rival-end false ahead = ahead
  rival-end true same = ended tt
  rival-end true (ended _) = ended tt
  rival-end {own = nothing} true (rival unseen _) = rival unseen tt
  rival-end {own = just _} true (rival unseen below) = rival unseen below

  own-offer : ∀ x own held → Ahead st Ended own held → Ahead st Ended (offer x own) (offer x held)
  own-offer _ _ _ same = same
  own-offer {st} {Ended} x (just a) _ (ended by-other) with greater-cases x a
  ... | inj₁ (wins , eq) =
    subst₂ (λ y z → Ahead st Ended (just y) (just z)) (sym eq) (sym (greater-new {x} {endedIf true a} wins)) same
  ... | inj₂ (loses , eq) = subst₂ (λ y z → Ahead st Ended (just y) (just z))
    (sym eq) (sym (greater-held {x} {endedIf true a} loses)) (ended by-other)
  own-offer {st} {Ended} x own (just b) (rival unseen below) with greater-cases x b
  ... | inj₁ (wins , eq) = subst₂ (Ahead st Ended) (sym (replaces own below)) (cong just (sym eq)) same
    where
    replaces : ∀ own → NotAbove own b → offer x own ≡ just x
    replaces nothing _ = refl
    replaces (just a) below with ≺-split (rank a) wins
    ... | inj₁ above = ⊥-elim (below above)
    ... | inj₂ lesser = cong just (greater-new {x} {a} lesser)
  ... | inj₂ (loses , eq) = subst (Ahead st Ended _ ∘ just) (sym eq) (rival unseen (still own below))
    where
    still : ∀ own → NotAbove own b → NotAbove (offer x own) b
    still nothing _ = loses
    still (just a) below with greater-cases x a
    ... | inj₁ (_ , is-new) = subst (λ y → NotAbove (just y) b) (sym is-new) loses
    ... | inj₂ (_ , is-held) = subst (λ y → NotAbove (just y) b) (sym is-held) below

  own-end : ∀ ends → Ended (source a) → Ahead st Ended (just (endedIf ends a)) (just (endedIf ends (endedIf true a)))
  own-end true _ = same
  own-end false by-other = ended by-other

-- The receiver applies the moves of a concurrent message.
concurrent-keeps-ahead : ∀ x → ¬ Covers st (idOf x) → ∀ moves held →
  Ahead st (λ _ → ⊤) own held → Ahead st (λ _ → ⊤) own (acts moves x held)
concurrent-keeps-ahead _ _ [] _ ahead = ahead
concurrent-keeps-ahead x unseen (begin k ∷ moves) held =
  concurrent-keeps-ahead x unseen moves _ ∘ rival-offer (attempt (idOf x) k begun) unseen _ held
concurrent-keeps-ahead x unseen (take-over k ∷ moves) held =
  concurrent-keeps-ahead x unseen moves _ ∘ rival-offer (attempt (idOf x) k taken-over) unseen _ held
concurrent-keeps-ahead x unseen (call-off ∷ moves) nothing = concurrent-keeps-ahead x unseen moves _
concurrent-keeps-ahead x unseen (call-off ∷ moves) (just b) =
  concurrent-keeps-ahead x unseen moves _ ∘ rival-end (does (covers? x (source b)))

-- Both apply a move of the message itself.
own-keeps-ahead : ∀ move → Ahead st Ended own held → Ahead st Ended (act move st own) (act move st held)
own-keeps-ahead (begin _) = own-offer _ _ _
own-keeps-ahead (take-over _) = own-offer _ _ _
own-keeps-ahead call-off same = same
own-keeps-ahead {st} call-off (ended {a} by-other) = own-end (does (covers? st (source a))) by-other
own-keeps-ahead {st} {Ended} {own} call-off (rival {b} unseen below) =
  subst (Ahead st Ended _ ∘ just) (sym (unseen-is-spared st b unseen)) (rival unseen (still own below))
  where
  still : ∀ own → NotAbove own b → NotAbove (act call-off st own) b
  still nothing _ = tt
  still (just _) below = below
